"""Maximum likelihood for any model in `specification`.

`design` gives the blocks of the information matrix straight from the grid of ages by years.
`information` eliminates the largest axis, and `cholesky` factors the rest, which also counts
the rank. `solver` takes the steps, from the points in `starts`. `constraints` are applied
afterwards, and never change the fit. `refits` fits many simulated data sets together.
"""
