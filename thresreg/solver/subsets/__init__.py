"""Searches for the best subset, which is what the Hard and L0 penalties ask for.

Read tableau.py first for the algebra of adding and dropping a column. swap.py is the default search
over alphas, sizes.py is the search over sizes, and branch_and_bound.py proves their results.
"""
