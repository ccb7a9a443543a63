"""Compiling and caching with numba, and all explicit vector code."""
