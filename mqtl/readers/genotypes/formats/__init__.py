"""One file for each format of genotypes: its signature, and how to read it."""
