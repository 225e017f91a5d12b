"""Control charts on a fitted model's residuals and indices."""
