# @package _global_
# Zou and Li (2008), Annals of Statistics 36, 1509–1533: Tables 1 to 3.
replicates: 1000
p: 12
sigma: 1
tuning: cv
grid: {min_ratio: 0.001, size_cap: null}  # the paper gives none
ridge: {tuning: none}
methods: [one_step_scad, one_step_log, one_step_l0_01, scad, p_scad, aic, bic, maximum_likelihood]
method:
  one_step_scad: {like: one_step, penalty: scad, a: 3.7}
  one_step_log: {like: one_step, penalty: log}
  one_step_l0_01: {like: one_step, penalty: bridge, a: 0.01}
  p_scad: {like: scad}  # the paper's two rows for SCAD differ only in the algorithm
  aic: {like: best_subset, tuning: aic}
  bic: {like: best_subset, tuning: bic}
measures: [mrme, tp, fp, underfit, correct_fit, overfit]
measure:
  mrme: {ratio: model_error, baseline: maximum_likelihood}
  underfit: {formula: fn > 0}
  correct_fit: {like: recovered}
  overfit: {formula: (fn == 0) * (fp > 0)}
every_setting: design.rho=0.5 signal=given
settings:
  - family=gaussian n=50,100 signal.beta=[3,1.5,0,0,2]
  - family=binomial n=200 signal.beta=[3,1.5,0,0,2] +design.binary=[2,4,6,8,10,12] replicates=250
  - family=poisson n=60,120 signal.beta=[1.2,0.6,0,0,0.8] replicates=250

report:
  title: Zou and Li (2008), Tables 1 to 3
  published: zou_li
  medians: [mrme]
  labels:
    one_step_scad: One-step SCAD
    one_step_log: One-step log
    one_step_l0_01: One-step L0.01
    p_scad: P-SCAD
    aic: AIC
    bic: BIC
    mrme: MRME
    underfit: Under-fit
    correct_fit: Correct fit
    overfit: Over-fit
  standard: []
  tables:
    table1: &table
      title: Table 1. Linear regression
      where: {family: gaussian}
      methods: [one_step_scad, one_step_log, one_step_l0_01, scad, p_scad, aic, bic]
      rows: methods
      published: true
    table2: {<<: *table, title: Table 2. Logistic regression, where: {family: binomial}}
    table3: {<<: *table, title: Table 3. Poisson regression, where: {family: poisson}}
