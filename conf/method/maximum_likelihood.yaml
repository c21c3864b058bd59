_target_: thresreg.builtin.MaximumLikelihood
