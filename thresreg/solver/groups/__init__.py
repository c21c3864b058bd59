"""Columns that are selected together.

A group of rank k has an orthonormal basis, in which its coefficients are θ. So ‖θ‖ = ‖X_g β_g‖/√n,
however the group is coded. The penalty is p(‖θ‖) at alpha √k, and the shrinkage is γ‖θ‖²/2.

labels.py reads the groups, bases.py finds their bases, and problem.py lays those over the problem
of any family. search.py hands the algorithms to ../stepping/.

Hard and L0: supports.py fits given groups, and moves.py predicts the fits that are one move away.

The other penalties: descent.py is the block descent, with sweeps.py and the formulas of blocks.py.
squares.py runs it on least squares, and likelihoods.py on a likelihood's quadratic approximations.
"""
