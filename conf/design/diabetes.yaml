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
report:
  sections:
    Diabetes: {_target_: thresreg.papers.zheng_fan_lv.selection.tables}
  checks:
    Table 5: {_target_: thresreg.papers.zheng_fan_lv.selection.leading_predictors}
