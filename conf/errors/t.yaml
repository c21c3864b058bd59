_target_: thresreg.builtin.StudentT
df: 10
