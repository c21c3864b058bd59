"""A user's file to typed columns, and the record of how it was read."""
