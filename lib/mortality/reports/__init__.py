"""Reports as single HTML files: their common page, their citations, and `report`."""
