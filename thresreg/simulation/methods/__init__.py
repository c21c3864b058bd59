"""The built-in methods, and what a config can add to any method.

Read candidates.py first, which hands a method's fits to the tuning; then penalised.py.
"""
