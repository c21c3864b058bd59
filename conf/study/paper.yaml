# @package _global_
# Zheng, Fan and Lv: Tables 1 to 4, their unprinted table with no weak signals, and diabetes.
settings:
  - p=1000 sigma=0.4 errors=gaussian,t signal.weak=0.05,0.1
  - p=5000 sigma=0.3 errors=gaussian,t signal.weak=0.05,0.1
  - p=1000 sigma=0.4 signal.weak=0.0
  - p=5000 sigma=0.3 signal.weak=0.0
  - design=diabetes

report:
  title: The paper, reproduced
  citation: >-
    Zemin Zheng, Yingying Fan and Jinchi Lv, “High-dimensional thresholded regression and shrinkage
    effect”, arXiv:1605.03306.
  published: zheng_fan_lv
  partial: true  # so that `thresreg reproduce methods=[lasso]` runs
  standard: [summary, monte_carlo]
  tables:
    table1:
      title: Table 1. Gaussian errors
      where: {errors: gaussian}
      unless: {signal.weak: 0}
      spread: sd
      digits: 4
    table2:
      title: Table 2. Gaussian errors, after the ridge refit
      where: {errors: gaussian}
      unless: {signal.weak: 0}
      refits: true
      measures: [pe, l2, l1, linf]
      spread: sd
      digits: 4
    table3:
      title: Table 3. t errors
      where: {errors: t}
      unless: {signal.weak: 0}
      labels: {sigma_hat: Error SD}
      spread: sd
      digits: 4
    table4:
      title: Table 4. t errors, after the ridge refit
      where: {errors: t}
      unless: {signal.weak: 0}
      refits: true
      measures: [pe, l2, l1, linf]
      spread: sd
      digits: 4
    table_no_weak:
      title: No weak signals
      where: {signal.weak: 0}
      spread: sd
      digits: 4
    table_no_weak_ridge:
      title: No weak signals, after the ridge refit
      where: {signal.weak: 0}
      refits: true
      measures: [pe, l2, l1, linf]
      spread: sd
      digits: 4
  figures:
    figure1: {title: Figure 1, risk: pe, unless: {design: diabetes}}
    figure2: {title: Figure 2, risk: l2, unless: {design: diabetes}}
    figure3: {title: Figure 3, risk: pe, where: {design: diabetes}}
