_target_: thresreg.builtin.RidgeRegression
