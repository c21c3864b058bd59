_target_: thresreg.builtin.Oracle
refit: true
