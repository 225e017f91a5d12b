"""Excess deaths: `series` and `periods` read, `screening` checks, `baseline` fits.

`estimates` has the public function, which calls them in that order.
"""
