# @package _global_
# The refit's gain by how its parameter is chosen. One value for all comes from the stored curves.
replicates: 2000
methods: [hard, oracle]
measures: [pe, l2]
settings:
  - ridge.tuning=truth,validation,plugin
report:
  standard: [summary, monte_carlo]
  sections:
    Claims: {_target_: thresreg.papers.zheng_fan_lv.verdicts.verdicts}
    Choosing the ridge parameter: {_target_: thresreg.papers.zheng_fan_lv.experiments.refit_gain}
