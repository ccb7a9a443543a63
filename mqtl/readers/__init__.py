"""Files in; `Pedigree`, `Genotypes`, `GeneticMap`, records and side tables out."""
