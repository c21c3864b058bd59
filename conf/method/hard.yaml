_target_: thresreg.builtin.Penalised
penalty: hard
search: coordinate  # the paper's algorithm
refit: true
