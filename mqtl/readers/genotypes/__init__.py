"""Calls in any format in; `Genotypes` out. Each format has one file."""
