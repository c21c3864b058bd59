"""Penalised regression: arrays in, arrays out.

Read path.py first, and then least_squares.py, which chooses a search. dataset.py standardises X and
y into the `Problem` of problem.py, penalty_formulas.py has the penalties, and ridge.py the refit.
"""
