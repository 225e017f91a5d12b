"""Small helpers that all three parts share. They know nothing of mortality."""
