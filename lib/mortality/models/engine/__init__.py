"""Maximum likelihood for any model in `specification`.

`solver` takes the steps, from the points in `starts`, and `information` and `cholesky` solve
for each. `constraints` are applied afterwards, and never change the fit;
`cohort_restrictions` do. `refits` fits many simulated data sets together.
"""
