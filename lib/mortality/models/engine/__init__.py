"""Maximum likelihood for any model in `specification`, and its constraints."""
