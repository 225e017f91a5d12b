"""From a file to grids. Its kind is told from its content, not from its name."""
