"""Compiling and caching with numba, and all explicit vector code."""

import time

IMPORTED_AT = time.time()
"""A source file that is newer than this may differ from the code that is running."""
