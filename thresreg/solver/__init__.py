"""Penalised regression: arrays in, arrays out.

Read path.py first. It drives one of the two searches that search.py describes: least_squares/ or
likelihood/. data/ standardises X and y into a `Problem` of problem.py, penalty_formulas.py has the
penalties, and ridge.py the refit.
"""
