# zheng_fan_lv.csv holds Tables 1 to 4 of Zheng, Fan and Lv (arXiv:1605.03306), and as "Table 6" the
# diabetes errors that they give in prose.
# A run that names no published values is compared with these where it has one of their settings.
compared:
  - &simulation
    p: 1000
    sigma: 0.4
    n: 100
    design: ar1
    design.rho: 0.5
    signal.strong: 0.6
    signal.repeats: 3
    errors.df: 10
    fixed_design: false
    tuning: validation
    validation_rows: [null, 100]
  - {<<: *simulation, p: 5000, sigma: 0.3}
  - {design: diabetes, design.validation: 42, design.test: 0, tuning: validation}
