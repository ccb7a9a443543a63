"""The data: `Pedigree`, `Genotypes` and `GeneticMap`.

Beside them are ids and how they are matched, and the passes over a pedigree that stages share.
"""
