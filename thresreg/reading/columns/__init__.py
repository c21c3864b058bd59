"""Cells to numbers and categories.

Read column_types.py first. recorded.py does the same for `predict`, by the model's record.
"""
