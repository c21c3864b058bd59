_target_: thresreg.builtin.Penalised
penalty: mcp
a: 3.0
refit: true
