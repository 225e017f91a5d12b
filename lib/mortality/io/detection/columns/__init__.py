"""What each column of a table holds: a label or a measure, and on what scale."""
