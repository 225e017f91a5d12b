"""Reports as single HTML files: their common page, and `report`."""
