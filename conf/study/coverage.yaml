# @package _global_
# How well the usual 95% intervals, which ignore the selection, cover a strong and a weak signal.
replicates: 2000
methods: [hard, lasso, lasso_refitted, oracle]
method:
  lasso_refitted: {like: thresholded_lasso, threshold: 0}
measures: [strong, weak]
measure:
  strong: {coefficient: 1}
  weak: {coefficient: 7}
ridge: {tuning: none}
settings:
  - signal.weak=0.05,0.1
report:
  published: null
  standard: []
  labels: {lasso_refitted: Refitted Lasso}
  sections:
    Claims: {_target_: thresreg.papers.zheng_fan_lv.verdicts.verdicts}
