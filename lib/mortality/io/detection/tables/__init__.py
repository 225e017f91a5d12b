"""Where a grid's tables are: their ages, rows, headers, footers and captions."""
