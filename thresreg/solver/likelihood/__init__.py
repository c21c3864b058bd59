"""Fits whose loss is a negative log likelihood, and not a sum of squares.

search.py hands these algorithms to ../stepping/. Read losses.py first, which is all that they know
of a family; partial.py has Cox's. Every step and every swap is accepted only if the true objective
falls.

Hard and L0: newton.py maximises the likelihood on a given support, with hessian.py. supports.py
calls it from Python, and neighbours.py predicts the fits that are one move away, for the columns
that candidates.py proposes. branch_and_bound.py proves a support to be the best.

The other penalties: proximal.py goes from one alpha to the next, and chooses the working set from
the bounds of screening.py. On that set, working_set.py hands the approximations of quadratic.py to
the least-squares descent.
"""
