"""Fits whose loss is a negative log likelihood, and not a sum of squares.

Read search.py first, which chooses the algorithm, and then losses.py, which is all that the
algorithms know of a family; partial.py has Cox's. Every step and every swap is accepted only if
the true objective falls.

Hard and L0: newton.py maximises the likelihood on a given support, with hessian.py. supports.py
calls it from Python, and neighbours.py predicts the fits that are one move away. With these,
stepwise.py and branch_and_bound.py choose the supports.

The other penalties: proximal.py walks down the alphas, and chooses the working set from the bounds
of screening.py. On that set, working_set.py hands the approximations of quadratic.py to the
least-squares descent.
"""
