"""The comparison with published values: where they come from, the verdict, and the checks."""
