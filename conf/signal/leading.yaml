_target_: thresreg.builtin.leading
s: 5
size: 1.0
