_target_: thresreg.builtin.Contaminated
share: 0.1
scale: 1.0
df: 1
