"""The environment that keeps numerical libraries on one thread.

Small problems gain nothing from more, and the number of threads changes the last digits.
"""

_PREFIXES = ("OMP_NUM", "OPENBLAS_NUM", "MKL_NUM", "BLIS_NUM", "NUMBA_NUM", "VECLIB_MAXIMUM")
ONE_THREAD = {f"{prefix}_THREADS": "1" for prefix in _PREFIXES}
