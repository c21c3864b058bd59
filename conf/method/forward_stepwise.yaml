_target_: thresreg.builtin.ForwardStepwise
steps: 50
