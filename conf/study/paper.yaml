# @package _global_
# Zheng, Fan and Lv: Tables 1 to 4, their unprinted table with no weak signals, and diabetes.
settings:
  - p=1000 sigma=0.4 errors=gaussian,t signal.weak=0.05,0.1
  - p=5000 sigma=0.3 errors=gaussian,t signal.weak=0.05,0.1
  - p=1000 sigma=0.4 signal.weak=0.0
  - p=5000 sigma=0.3 signal.weak=0.0
  - design=diabetes
