"""Choosing among models. Studies, `tune:` lists, the estimators and `fit` all do it here.

Read criteria.py first. A criterion turns `Candidates` into the `Scores` of scores.py, and the rules
in rules.py choose from those alone. folds.py divides the rows, and paths.py describes a path that
any rows can fit. by_alpha.py and by_size.py steer the estimators through many such paths.
"""
