# @package _global_
# Fan and Li (2001), JASA 96, 1348–1360: Example 4.3 and its Table 5.
family: binomial
n: 200
p: 8
replicates: 1000
test_rows: 1000
tuning: gcv  # inferred from Example 4.1
ridge: {tuning: none}
methods: [scad, lasso, hard, best_subset, oracle, maximum_likelihood]
measures: [mrme, correct, incorrect]
measure:
  mrme: {ratio: model_error, baseline: maximum_likelihood, percent: true}
  correct: {like: tn}
  incorrect: {like: fn}
every_setting: >-
  design.rho=0.5 +design.independent=[7,8] +design.binary=[7,8] +design.standardise_binary=true
  signal=given signal.beta=[3,1.5,0,0,2,0,0,0]

report:
  title: Fan and Li (2001), Table 5
  published: fan_li_logistic
  medians: [mrme]
  labels: {mrme: MRME (%), correct: Correct zeros, incorrect: Incorrect zeros}
  standard: []
  tables:
    table5:
      title: Model error relative to maximum likelihood, and coefficients set to zero
      methods: [scad, lasso, hard, best_subset, oracle]
      rows: methods
      published: true
