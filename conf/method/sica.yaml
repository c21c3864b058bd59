_target_: thresreg.builtin.Penalised
penalty: sica
search: coordinate
a: 1.0e-4  # inferred: the paper names 1e-4 and 1e-2
pilots: [1.0, 0.3333333333333333, 0.1]  # inferred
cap_pilots: true  # inferred: the path also ends where its Lasso start passes the size cap
second_start: true  # inferred: also start from the previous fit, and keep the lower objective
refit: true
