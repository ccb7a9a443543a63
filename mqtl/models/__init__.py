"""Records and matrices in; breeding values, variances and scans out.

`terms` turns the input into one `Model`, which holds no variance. `solvers` answers for any
variances, on the factor in `cholesky`. `blup`, `reml` and `scan` each put their question to it.
"""
