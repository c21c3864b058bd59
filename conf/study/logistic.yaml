# @package _global_
# The paper's first setting, at p = 1000, with a logistic response. A row then says far less about
# β, so two more settings divide β by the paper's σ of 0.4, and one also has four times the rows.
family: binomial
methods: [lasso, hard, forward_stepwise, oracle]
method: {forward_stepwise: {steps: 20, refit: true}}
measures: [model_error, deviance, misclassification, l2, fp, fn_strong]
ridge: {tuning: validation, points: 21}
settings:
  - n=100 signal.strong=0.6 signal.weak=0.05
  - n=100,400 signal.strong=1.5 signal.weak=0.125
report:
  title: The paper's setting with a logistic response
  standard: [summary]
  sections:
    Claims: {_target_: thresreg.papers.zheng_fan_lv.verdicts.verdicts}
