"""The three ways to hold the standardised columns: dense, as a Gram matrix, and sparse.

Read base.py first. It lists the operations that every design offers to the searches.
"""
