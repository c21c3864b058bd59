"""A report's figures. panels.py lays out any kind, and declared.py chooses the kind."""
