_target_: sklearn.linear_model.ElasticNet
fit_intercept: false
tune:
  alpha: [0.03, 0.1, 0.3, 1.0]
  l1_ratio: [0.5, 0.9]
