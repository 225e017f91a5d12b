"""Checking a published life table against its own identities.

`auditing` reads the table as `ranges`, widens them for publishers' `habits` of rounding,
tests the `identities`, and asks `blame` which cell explains each failure.
"""
