# @package _global_
# Every experiment behind the table of claims, on one worker pool.
settings:
  - study=paper,shrinkage,recovery,refit_gain,diabetes_test,sensitivity,search,coverage
report:
  title: Which of the paper's claims hold
  citation: >-
    Zemin Zheng, Yingying Fan and Jinchi Lv, “High-dimensional thresholded regression and shrinkage
    effect”, arXiv:1605.03306.
  published: zheng_fan_lv
  partial: true
  compared: [{study: paper}]
  standard: []
  labels: {lasso_refitted: Refitted Lasso}
  sections:
    Claims: {_target_: thresreg.papers.zheng_fan_lv.verdicts.verdicts}
    Shrinkage: {_target_: thresreg.papers.zheng_fan_lv.theorems.shrinkage}
    Support recovery and dimension: {_target_: thresreg.papers.zheng_fan_lv.theorems.recovery}
    Choosing the ridge parameter: {_target_: thresreg.papers.zheng_fan_lv.experiments.refit_gain}
    Diabetes on test rows: {_target_: thresreg.papers.zheng_fan_lv.experiments.diabetes_test}
    Inferred choices: {_target_: thresreg.papers.zheng_fan_lv.experiments.sensitivity}
    Search: {_target_: thresreg.papers.zheng_fan_lv.experiments.search}
