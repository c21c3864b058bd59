"""Bytes to a grid of cells, with one reader for each kind of file.

Read detection.py first, which tells the kind from the content.
"""
