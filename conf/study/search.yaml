# @package _global_
# Are Hard's failures the estimator's or the search's?
methods: [hard, sica, hard_swap]
measures: [pe, l2, lost]
ridge: {tuning: none}
every_setting: p=5000 sigma=0.3 signal.weak=0.1
settings:
  - design.rho=0.5 replicates=1000
  - design.rho=0.8 replicates=400
report:
  standard: [summary, monte_carlo]
  sections:
    Claims: {_target_: thresreg.papers.zheng_fan_lv.verdicts.verdicts}
    Search: {_target_: thresreg.papers.zheng_fan_lv.experiments.search}
