_target_: thresreg.builtin.RelaxedLasso
blends: 10
