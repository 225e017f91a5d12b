"""Curves over age: laws of mortality, penalised splines, and Heligman and Pollard's law."""
