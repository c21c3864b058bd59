"""Fits whose loss is a negative log likelihood, and not a sum of squares.

Read search.py first, which chooses the algorithm, and then newton.py, which maximises the
likelihood on a given support. stepwise.py and branch_and_bound.py use it to choose supports for
Hard and L0. The other penalties go through proximal.py, which hands quadratic approximations to
the least-squares descent. Every step and every swap is accepted only if the true objective falls.
"""
