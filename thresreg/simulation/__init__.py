"""One replicate: its design, signal and errors, the methods, and the measures.

Read replicate.py first. setting.py lists everything that determines a result.
"""
