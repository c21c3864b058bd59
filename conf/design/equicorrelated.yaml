_target_: thresreg.builtin.Block
rho: 0.5
