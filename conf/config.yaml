# The paper's first setting. "Inferred" marks a choice on which the paper is silent.
defaults:
  - _self_
  - design: ar1
  - signal: strong_weak
  - errors: gaussian
  - study: null

n: 100
p: 1000
family: gaussian  # or binomial, poisson, cox, which have no sigma, snr or errors
# With family=cox there is also censoring: 0.3, the expected share of censored rows.
sigma: 0.4
snr: null  # replaces sigma: Var(xᵀβ) / Var(error)
fit_intercept: false  # inferred
fixed_design: false
test_rows: 0  # 0: exact prediction error; the paper draws 10000 rows
validation_rows: null  # n by default
tuning: validation  # or cv, 1se, gcv, aic, bic, ebic, gic, cp, truth
folds: 5

methods: [lasso, hard, sica, oracle]
measures: [pe, l2, l1, linf, fp, fn_strong, fn_weak, sigma_hat]

grid:  # inferred
  points: 30
  min_ratio: 0.01
  size_cap: 0.5  # a path ends before its first model with more than this share of n

ridge:
  tuning: truth  # inferred; or validation, plugin, none
  min: 0.01
  max: 1000
  points: 101

replicates: 100
seed: 0
settings: []  # in a study: lines of overrides, each of which may sweep
every_setting: ""  # overrides that all of those lines share

n_jobs: -1
backend: loky
scheduler: null
out: null
stale: stop  # for stored results of other code: stop, recompute or keep
retry: machine  # which stored failures are tried again: machine, all or none
timeout: null  # seconds for each fit
shard: null  # I/K: only the I-th of K shares of the replicates
precision: 0.01

report:
  title: null
  published: auto  # a CSV of published values; null for none; auto for any bundled one that applies
  partial: false  # whether the study may lack some of the published cells
  compared: []  # a setting is compared only if it has the values of one of these
  medians: []  # the measures that are summarised by their median
  digits: null  # decimals; by default they follow the Monte Carlo error
  labels: {}
  better: {}  # lower or higher, for a measure of your own
  standard: [summary, sweeps, risk_curves, monte_carlo]  # what any report has
  tables: {}
  figures: {}
  sections: {}
  checks: {}

method: {}  # filled from method/*.yaml
measure:
  pe: {_target_: thresreg.builtin.measures.pe}
  pe_validation: {_target_: thresreg.builtin.measures.pe_validation}
  l2: {_target_: thresreg.builtin.measures.l2}
  l1: {_target_: thresreg.builtin.measures.l1}
  linf: {_target_: thresreg.builtin.measures.linf}
  fp: {_target_: thresreg.builtin.measures.fp}
  tn: {_target_: thresreg.builtin.measures.tn}
  fn_strong: {_target_: thresreg.builtin.measures.fn_strong}
  fn_weak: {_target_: thresreg.builtin.measures.fn_weak}
  sigma_hat: {_target_: thresreg.builtin.measures.sigma_hat}
  size: {_target_: thresreg.builtin.measures.size}
  groups: {_target_: thresreg.builtin.measures.groups}
  lost: {_target_: thresreg.builtin.measures.lost}
  recovered: {_target_: thresreg.builtin.measures.recovered}
  f1: {_target_: thresreg.builtin.measures.f1}
  model_error: {_target_: thresreg.builtin.measures.model_error}
  relative_risk: {_target_: thresreg.builtin.measures.relative_risk}
  relative_test_error: {_target_: thresreg.builtin.measures.relative_test_error}
  variance_explained: {_target_: thresreg.builtin.measures.variance_explained}
  tp: {_target_: thresreg.builtin.measures.tp}
  fn: {_target_: thresreg.builtin.measures.fn}
  slope_error: {_target_: thresreg.builtin.measures.slope_error}
  in_sample_error: {_target_: thresreg.builtin.measures.in_sample_error}
  deviance: {_target_: thresreg.builtin.measures.deviance}
  misclassification: {_target_: thresreg.builtin.measures.misclassification}
  auc: {_target_: thresreg.builtin.measures.auc}
  concordance: {_target_: thresreg.builtin.measures.concordance}
  censored: {_target_: thresreg.builtin.measures.censored}
  alpha: {_target_: thresreg.builtin.measures.alpha}
  seconds: {_target_: thresreg.builtin.measures.seconds}
