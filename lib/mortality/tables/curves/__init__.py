"""Curves over age: laws of mortality, P-splines, and extrapolation to old ages.

`poisson` is the one likelihood search. `laws` gives it a law, for `fit_law`, the closures and
the HMD's protocol. `splines` gives it B-splines, for `smooth` and `ungroup`, and `topals`
reads the standard schedule that `smooth` may start from.
"""
