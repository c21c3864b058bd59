"""What `thresreg fit` and `thresreg predict` do with a user's table."""
