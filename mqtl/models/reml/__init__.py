"""A model in; its variances, with their standard errors, out."""
