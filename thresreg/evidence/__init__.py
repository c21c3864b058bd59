"""Stored rows to numbers: summaries, intervals, differences, agreement with published values."""
