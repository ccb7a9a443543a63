"""A file of calls in; `Genotypes` out.

`reading` finds the file's format among `formats/`. Those that hold text decode it with `cells/`.
`allele_coding` numbers the alleles, and `plausibility` checks the result.
"""
