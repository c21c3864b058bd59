"""What code and files a result came from, so that a stale result is noticed.

Read fingerprint.py first.
"""
