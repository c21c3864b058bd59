_target_: thresreg.builtin.Garrote
initial: null  # as for adaptive_lasso
