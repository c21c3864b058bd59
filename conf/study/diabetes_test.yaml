# @package _global_
# Diabetes, scored on rows that took no part in tuning.
replicates: 1000
settings:
  - design=diabetes design.test=42 methods=[lasso,hard,sica,shrunken]
report:
  standard: [summary, monte_carlo]
  sections:
    Claims: {_target_: thresreg.papers.zheng_fan_lv.verdicts.verdicts}
    Diabetes on test rows: {_target_: thresreg.papers.zheng_fan_lv.experiments.diabetes_test}
