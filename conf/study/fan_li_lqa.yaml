# @package _global_
# Fan and Li's Table 1 once more, with the penalised fits made by their own algorithm.
defaults:
  - fan_li
  - _self_
method:
  scad: {_target_: thresreg.papers.fan_li.lqa.LocalQuadratic, penalty: scad, a: 3.7}
  lasso: {_target_: thresreg.papers.fan_li.lqa.LocalQuadratic, penalty: lasso}
  hard: {_target_: thresreg.papers.fan_li.lqa.LocalQuadratic, penalty: hard}
report:
  title: Fan and Li (2001), Table 1, by local quadratic approximation
