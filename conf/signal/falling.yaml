_target_: thresreg.builtin.falling
s: 5
first: 10.0
last: 0.5
