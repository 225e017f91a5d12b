"""The data sets that the book uses, by name, and their downloads."""
