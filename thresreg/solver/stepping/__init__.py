"""The search that Python steers one fit at a time. Likelihoods use it, and so do groups.

search.py walks down a path. For Hard and L0 it asks stepwise.py, which chooses among the supports
that a `Supports` fits. For the other penalties it asks ladders.py, which gives a `Descent` its warm
starts. A *member* of a model is a column or, where there are groups, a group.
"""
