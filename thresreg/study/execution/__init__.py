"""Running a study's fits.

Read runner.py first. It hands tasks to joblib (pool.py, and cluster.py for Dask), whose workers
fit them (worker.py). A fit that may have to be stopped runs in a child process (guard.py).
"""
