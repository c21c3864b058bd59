_target_: thresreg.builtin.Contaminated
share: 0.1
scale: 3.0
