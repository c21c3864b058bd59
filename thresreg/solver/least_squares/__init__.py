"""Least-squares paths, and the searches for the best subset that Hard and L0 ask for.

Read search.py first, which chooses the algorithm, and then tableau.py for the algebra of adding and
dropping a column. swap.py is the default search over alphas, sizes.py the search over sizes,
factors.py extends swap.py to penalty factors, and proofs.py proves their results.
"""
