# @package _global_
# Theorem 2 on fixed designs: exact against simulated risks, and the optimal ridge parameter.
fixed_design: true
methods: [oracle]
measures: [pe, l2, optimal_l2, optimal_prediction, leading_l2, lower_l2, upper_l2]
measure:
  optimal_l2: {_target_: thresreg.builtin.measures.theorem2, loss: l2, part: ridge}
  optimal_prediction: {_target_: thresreg.builtin.measures.theorem2, loss: prediction, part: ridge}
  leading_l2: {_target_: thresreg.builtin.measures.theorem2, loss: l2, part: leading_term}
  lower_l2: {_target_: thresreg.builtin.measures.theorem2, loss: l2, part: lower}
  upper_l2: {_target_: thresreg.builtin.measures.theorem2, loss: l2, part: upper}
every_setting: signal.weak=0.0
settings:
  - methods=[oracle,hard] measures=[pe,l2] replicates=4000
  # The optimum is exact on a fixed design, so one replicate gives it.
  - p=100 signal.repeats=1,2,4,8 signal.strong=0.3,0.6,1.2 sigma=0.2,0.4,0.8 replicates=1
report:
  standard: [summary, monte_carlo]
  sections:
    Claims: {_target_: thresreg.papers.zheng_fan_lv.verdicts.verdicts}
    Shrinkage: {_target_: thresreg.papers.zheng_fan_lv.theorems.shrinkage}
