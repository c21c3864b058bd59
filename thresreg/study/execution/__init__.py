"""Running a study's fits in worker processes.

Read runner.py first.
"""
