"""Cells of text in; the two alleles of each call out."""
