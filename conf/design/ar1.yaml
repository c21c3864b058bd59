_target_: thresreg.builtin.AR1
rho: 0.5
