_target_: thresreg.builtin.ShrunkenCV
