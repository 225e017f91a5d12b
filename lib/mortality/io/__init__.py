"""Reading and writing files, and the book's data sets."""
