"""Penalised regression: arrays in, arrays out.

Read path.py first: it makes the grid and chooses a search. dataset.py standardises X and y into
the `Problem` of problem.py, penalty_formulas.py has the penalties, and ridge.py has the refit.
"""
