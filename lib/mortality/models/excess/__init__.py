"""Excess deaths: `periods` reads the dates, `baseline` fits, and `estimates` joins them."""
