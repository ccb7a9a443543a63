"""Files in; `Pedigree`, `Genotypes`, `GeneticMap`, records and side tables out.

`formats` tells a file's format by its signature, and that format's own file reads it. What none
recognises is a plain table. Each kind of input then has its `plausibility`, which looks for the
marks of a wrong reading.
"""
