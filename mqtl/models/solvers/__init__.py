"""A model and its variances in; solutions, their errors and the likelihood out."""
