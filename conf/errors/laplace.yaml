_target_: thresreg.builtin.Laplace
