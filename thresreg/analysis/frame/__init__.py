"""From a user's file to a table that is ready to fit. Read model_frame.py, then loading.py."""
