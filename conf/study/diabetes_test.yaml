# @package _global_
# Diabetes, scored on rows that took no part in tuning.
replicates: 1000
settings:
  - design=diabetes design.test=42
