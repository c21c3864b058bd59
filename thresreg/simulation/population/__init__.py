"""What a replicate's rows are drawn from: designs, signals and errors, and their random streams."""
