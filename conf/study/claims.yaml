# @package _global_
# Every experiment behind the table of claims, on one worker pool.
settings:
  - study=paper,shrinkage,recovery,refit_gain,diabetes_test,sensitivity,search
