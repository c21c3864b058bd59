_target_: thresreg.builtin.Penalised
penalty: lasso
refit: true
