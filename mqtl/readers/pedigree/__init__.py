"""A pedigree file in; a `Pedigree` with parents before their offspring out."""
