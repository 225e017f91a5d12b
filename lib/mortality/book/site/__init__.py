"""Building the site, and copies of the notebooks that run anywhere."""
