"""Many replicates: from a config to a run folder.

Read plan.py first. It turns the config into the jobs that execution/ runs and storage/ keeps.
"""
