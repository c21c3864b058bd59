# @package _global_
design:
  _target_: thresreg.builtin.Diabetes
  validation: 42
  test: 0  # as in the paper: the validation rows both tune and score
fit_intercept: true
methods: [lasso, hard, sica]
measures: [pe, pe_validation, size]
grid:
  size_cap: null
ridge:
  tuning: validation
