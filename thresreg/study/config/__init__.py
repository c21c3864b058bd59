"""From overrides and config files to one plain config for each setting.

Read compose.py first. schema.py has the keys, and plugins.py turns a `_target_` into a callable.
"""
