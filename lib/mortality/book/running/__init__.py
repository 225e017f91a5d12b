"""Finding the notebooks, and executing them in isolation."""
