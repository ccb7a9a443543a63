"""Sparse symmetric equations in; their factor, solutions and selected inverse out.

`ordering` and `supernodes` see only the pattern, and run once. `factor` does the arithmetic:
in kernels for the small supernodes, and with LAPACK for the large ones and the dense core.
Nothing here knows any genetics.
"""
