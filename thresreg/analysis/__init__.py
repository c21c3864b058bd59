"""What `thresreg fit` and `thresreg predict` do with a user's table.

Read model_frame.py first: loading.py makes one from a file, and fitting.py analyses it.
findings.py, result_tables.py and figures.py present the result, and output.py saves it.
"""
