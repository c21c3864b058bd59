_target_: thresreg.builtin.LeastSquares
