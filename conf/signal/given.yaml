_target_: thresreg.builtin.given
beta: ???  # the leading coefficients; the others are 0
