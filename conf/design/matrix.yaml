# @package _global_
design:
  _target_: thresreg.builtin.Matrix
  file: ???
  drop: []
  sheet: null
  encoding: null
  decimal: null
p: null  # all of the file's columns; a number takes the first p
