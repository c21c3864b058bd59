_target_: thresreg.builtin.Penalised
penalty: scad
a: 3.7
refit: true
