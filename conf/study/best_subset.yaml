# @package _global_
# The design of Hastie, Tibshirani and Tibshirani's comparison of best subset selection.
replicates: 10
methods: [lasso, hard, hard_swap, relaxed_lasso, forward_stepwise, shrunken]
measures: [relative_risk, relative_test_error, variance_explained, size, f1]
grid: {points: 50, size_cap: null}
ridge: {tuning: none}
every_setting: >-
  design.rho=0.0,0.35,0.7 signal=spaced,leading,falling,decaying
  snr=0.05,0.08511,0.1449,0.2466,0.4198,0.7146,1.216,2.071,3.525,6.0
settings:
  - n=100 p=10 signal.s=5
  - n=500 p=100 signal.s=5
  - n=50 p=1000 signal.s=5
  - n=100 p=1000 signal.s=10
