"""Calls, already in the pedigree's order, in; Q, an (n, 2, 4) array, out.

All that mqtl knows of markers ends here.
"""
