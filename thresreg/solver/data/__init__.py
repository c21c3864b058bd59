"""Checking a user's X and y, and standardising them into a problem.

Read dataset.py first. It gives the problem of any rows, from_rows.py or from_moments.py for least
squares, and for_likelihood.py adds what the other families need.
"""
