"""Many replicates: config, runner and run folder."""
