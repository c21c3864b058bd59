"""Data that ships with the package, and reading a user's table."""
