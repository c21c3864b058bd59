"""All that knows numba's insides: pointers, vector types, the cache, linking and interrupts.

Read compiled.py first. Its `@compiled` and `Struct` are all that a kernel's author needs.
"""
