_target_: thresreg.builtin.strong_weak
strong: 0.6
weak: 0.05
repeats: 3
