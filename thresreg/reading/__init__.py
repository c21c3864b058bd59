"""A user's file to typed columns, and the record of how it was read.

Read source.py first. A file passes through formats/, layout/ and columns/, in that order.
"""
