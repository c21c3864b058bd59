_target_: thresreg.builtin.decaying
s: 5
rate: 0.5
