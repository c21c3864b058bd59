"""Fan and Li (2001): the algorithm behind their Table 1."""
