"""Checking a published life table against its own identities.

`auditing` reads the table as `rounding_ranges`, widens them for publishers' `habits` of rounding,
tests the `identities`, and asks `misprints` which cell explains each failure.
"""
