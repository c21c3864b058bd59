_target_: thresreg.builtin.Shrunken
max_size: 50
