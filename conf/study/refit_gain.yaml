# @package _global_
# The refit's gain by how its parameter is chosen. One value for all comes from the stored curves.
replicates: 2000
methods: [hard, oracle]
measures: [pe, l2]
settings:
  - ridge.tuning=truth,validation,plugin
