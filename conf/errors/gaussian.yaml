_target_: thresreg.builtin.Gaussian
