_target_: thresreg.builtin.OneStep
penalty: scad  # or mcp, sica, hard, log, bridge
a: null  # the shape of the penalty: 3.7 for SCAD
initial: null  # as for adaptive_lasso
