# @package _global_
design:
  _target_: thresreg.builtin.Matrix
  file: ???
  drop: []
p: null  # all of the file's columns; a number takes the first p
