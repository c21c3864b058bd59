_target_: thresreg.builtin.Penalised
penalty: lasso
shrinkage: [0.001, 0.01, 0.1, 1.0, 10.0]  # tuned together with alpha
rescale: false
