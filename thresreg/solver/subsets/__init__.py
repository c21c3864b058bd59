"""Searches for the best subset, which is what the Hard and L0 penalties ask for.

Read tableau.py first for the algebra of adding and dropping a column. swap.py is the default search
over alphas, sizes.py the search over sizes, factors.py extends swap.py to penalty factors,
and proofs.py proves their results by branch and bound.
"""
