"""Printed numbers, their rounding, and a verdict for each."""
