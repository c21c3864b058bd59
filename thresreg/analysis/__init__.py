"""What `thresreg fit` and `thresreg predict` do with a user's table.

frame/ turns a file into a model frame, fitting.py analyses that, and output/ presents the result.
model.py is the saved model, which predicting.py applies.
"""
