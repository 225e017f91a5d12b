"""What the text of one cell means: an age, a number, or a word of `words.toml`."""
