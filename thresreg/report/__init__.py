"""A study's report, from what its config declares. Nothing here names a study."""
