"""Which rows of a grid are the header, which are data, and which are neither.

Read header.py first, then rows.py.
"""
