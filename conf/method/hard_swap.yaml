_target_: thresreg.builtin.Penalised
penalty: hard
search: swap
refit: true
