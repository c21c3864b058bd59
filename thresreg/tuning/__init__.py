"""Choosing among models. Studies, `tune:` lists, the estimators and `fit` all do it here.

Read criteria.py first. A criterion turns `Candidates` into the `Scores` of scores.py, and the rules
in rules.py choose from those alone. folds.py divides the rows, and paths.py describes a path that
any rows can fit.

The rest serves the estimators. training_data.py holds their rows and folds, less the held-out rows
of impossible_rows.py, and cross_validation.py scores paths on them. by_alpha.py and by_size.py
steer through many such paths, up to the caps of size_caps.py. by_size.py grows its paths with
size_trials.py, and judges them by size_rule.py.
"""
