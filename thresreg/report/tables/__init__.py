"""A report's tables. cells.py has those of means and medians, and layout.py arranges them."""
