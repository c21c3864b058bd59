# @package _global_
# Table 1 under other values of the inferred choices, one at a time.
methods: [lasso, hard, sica]
ridge: {tuning: none}
every_setting: p=5000 sigma=0.3 signal.weak=0.05,0.1
settings:
  - grid.size_cap=0.5,0.25,null
  - grid.points=15,100
  - grid.min_ratio=0.05
  - method.sica.a=0.01,0.1
  - method.sica.pilots=[]
  - method.sica.cap_pilots=false
  - method.sica.second_start=false
report:
  published: null  # it leaves the paper's choices on purpose
  standard: [summary, monte_carlo]
  sections:
    Claims: {_target_: thresreg.papers.zheng_fan_lv.verdicts.verdicts}
    Inferred choices: {_target_: thresreg.papers.zheng_fan_lv.experiments.sensitivity}
