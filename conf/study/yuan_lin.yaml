# @package _global_
# Yuan and Lin (2006), Journal of the Royal Statistical Society B 68, 49–67: Table 1, Models III and IV.
n: 100
sigma: 2
fit_intercept: true
replicates: 1000
grid: {points: 100, size_cap: null}  # the paper spaces its 100 alphas evenly, and not on a log scale
ridge: {tuning: none}
methods:
  [group_garrote_oracle, group_garrote_cp, group_lasso_oracle, group_lasso_cp, lars_oracle, lars_cp, least_squares]
method:
  group_garrote_oracle: {like: garrote, grouped: true, tuning: truth}
  group_garrote_cp: {like: garrote, grouped: true, tuning: cp}
  group_lasso_oracle: {like: lasso, grouped: true, tuning: truth}
  group_lasso_cp: {like: lasso, grouped: true, tuning: cp}
  lars_oracle: {like: lasso, tuning: truth}  # the Lasso stands for least angle regression
  lars_cp: {like: lasso, tuning: cp}
measures: [slope_error, groups]
every_setting: design=equicorrelated design.rho=0.5 signal=given
settings:
  - Model III: >-
      p=16 +design.terms='[{columns: 1-16, as: [x, x^2, x^3]}]'
      signal.beta=[0,0,0,0,0,0,1,1,1,0,0,0,0,0,0,0.6666666667,-1,0.3333333333]
  - Model IV: >-
      p=20 +design.terms='[{columns: 1-10, as: [x, x^2, x^3]}, {columns: 11-20, as: [x < -0.4307, x > 0.4307]}]'
      signal.beta=[0,0,0,0,0,0,1,1,1,0,0,0,0,0,0,0.6666666667,-1,0.3333333333,0,0,0,0,0,0,0,0,0,0,0,0,2,1]

report:
  title: Yuan and Lin (2006), Table 1
  published: yuan_lin
  labels:
    group_garrote_oracle: Group garrote (oracle)
    group_garrote_cp: Group garrote (Cp)
    group_lasso_oracle: Group Lasso (oracle)
    group_lasso_cp: Group Lasso (Cp)
    lars_oracle: Lasso (oracle)
    lars_cp: Lasso (Cp)
    slope_error: Model error
    groups: Factors
  standard: []
  tables:
    table1:
      title: Model error, and the number of factors selected
      rows: methods
      published: true
