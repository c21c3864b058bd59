_target_: thresreg.builtin.BestSubset
max_size: 50
search: null  # exact for up to 24 columns, and swap beyond
