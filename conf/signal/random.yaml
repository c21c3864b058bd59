_target_: thresreg.builtin.random
s: 5
size: 1.0  # or [least, greatest], for uniform sizes
spread: 0.0  # times |z| is added to each size, for a standard normal z
signs: random  # or positive, alternating
support: random  # or leading, spaced
