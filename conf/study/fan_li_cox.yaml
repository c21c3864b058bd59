# @package _global_
# Fan and Li (2002), Annals of Statistics 30, 74–99: Table 1.
family: cox
censoring: {mean: [1, 3], slope: 1}  # as printed; the paper may have meant a slope of -1
p: 8
replicates: 1000
tuning: gcv
ridge: {tuning: none}
methods: [scad, lasso, hard, best_subset, oracle, maximum_likelihood]
method:
  best_subset: {tuning: bic}
measures: [mrme, correct, incorrect, censored]
measure:
  mrme: {ratio: model_error, baseline: maximum_likelihood}
  correct: {like: tn}
  incorrect: {like: fn}
every_setting: design.rho=0.5 signal=given signal.beta=[0.8,0,0,1,0,0,0.6,0]
settings:
  - n=75,100

report:
  title: Fan and Li (2002), Table 1
  published: fan_li_cox
  medians: [mrme]
  labels: {mrme: MRME, correct: Correct zeros, incorrect: Incorrect zeros}
  standard: []
  tables:
    table1:
      title: Model error relative to the fit on all columns, and coefficients set to zero
      methods: [scad, lasso, hard, best_subset, oracle]
      measures: [mrme, correct, incorrect]
      rows: methods
      published: true
