"""A study in words, for the methods section of a manuscript. Read paragraph.py first."""
