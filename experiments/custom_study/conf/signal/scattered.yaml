_target_: parts.scattered
s: 5
