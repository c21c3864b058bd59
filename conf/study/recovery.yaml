# @package _global_
# With no weak signals: support recovery against n, and loss against p.
methods: [lasso, hard, hard_swap, oracle]
measures: [pe, l2, recovered, lost]
ridge: {tuning: none}
every_setting: signal.weak=0.0
settings:
  - n=40,60,80,100,150,200 p=1000
  - n=200 p=100,5000,50000
report:
  standard: [summary, monte_carlo]
  sections:
    Claims: {_target_: thresreg.papers.zheng_fan_lv.verdicts.verdicts}
    Support recovery and dimension: {_target_: thresreg.papers.zheng_fan_lv.theorems.recovery}
