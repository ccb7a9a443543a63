"""A file of marker positions in; `Positions` out, for `readers.genetic_map` to make a map of.

There is one file for each format, with its signature. `unknown_positions` finds the placeholders
that stand for no position, and `plausibility` checks the result.
"""
