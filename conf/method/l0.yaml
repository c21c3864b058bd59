_target_: thresreg.builtin.Penalised
penalty: l0
search: coordinate  # the paper's algorithm
refit: true
