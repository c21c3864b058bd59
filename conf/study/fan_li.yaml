# @package _global_
# Fan and Li (2001), JASA 96, 1348–1360: Example 4.1 and its Table 1.
# Their garrote, and their SCAD with a tuned `a`, are left out.
replicates: 1000
tuning: gcv
ridge: {tuning: none}
methods: [scad, lasso, hard, ridge, best_subset, oracle, least_squares]
measures: [mrme, correct, incorrect]
measure:
  mrme: {ratio: model_error, baseline: least_squares, percent: true}
  correct: {like: tn}
  incorrect: {like: fn_strong}
every_setting: p=8 design.rho=0.5 signal=given signal.beta=[3,1.5,0,0,2,0,0,0]
settings:
  - n=40 sigma=3,1
  - n=60 sigma=1

report:
  title: Fan and Li (2001), Table 1
  published: fan_li
  medians: [mrme]
  labels: {mrme: MRME (%), correct: Correct zeros, incorrect: Incorrect zeros}
  standard: []
  tables:
    table1:
      title: Model error relative to least squares, and coefficients set to zero
      methods: [scad, lasso, hard, ridge, best_subset, oracle]
      rows: methods
      published: true
