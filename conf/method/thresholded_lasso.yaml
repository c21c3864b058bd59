_target_: thresreg.builtin.ThresholdedLasso
threshold: null  # tuned; or a number, for standardised coefficients
initial: null  # the tuned Lasso; or any method of the study
