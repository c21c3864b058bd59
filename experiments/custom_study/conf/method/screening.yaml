_target_: parts.screening
tune:
  size: [2, 5, 10, 20]
