# Normal rows. Give one of the three.
_target_: thresreg.builtin.Covariance
matrix: null  # a list of rows
file: null
formula: null  # entry (i, j), such as 0.5^abs(i-j)
