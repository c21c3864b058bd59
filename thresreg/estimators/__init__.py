"""The scikit-learn estimators, which are thin over the solver and the tuning.

Read single.py first, and then tuned.py.
"""
