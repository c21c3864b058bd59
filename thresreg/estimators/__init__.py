"""The scikit-learn estimators, which are thin over the solver.

Read single.py first, then tuned.py, which tunes through by_alpha.py or by_size.py.
"""
