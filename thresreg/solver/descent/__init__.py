"""Coordinate descent: sweeps, steps on the support, and the walk down the alphas.

Read sweeps.py first, which solves one alpha; then warm_starts.py, which goes from one to the next.
"""
