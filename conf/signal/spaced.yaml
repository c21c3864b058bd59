_target_: thresreg.builtin.spaced
s: 5
size: 1.0
