_target_: thresreg.builtin.AdaptiveLasso
power: 1.0
initial: null  # maximum_likelihood if p is below n, and otherwise lasso; or any method of the study
