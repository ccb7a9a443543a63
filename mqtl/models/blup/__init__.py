"""A model and its variances in; breeding values, with their errors, out."""
