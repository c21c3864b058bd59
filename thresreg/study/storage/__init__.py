"""The run folder: its manifest, and the store of results.

Read store.py first. results.py opens a folder for reading.
"""
