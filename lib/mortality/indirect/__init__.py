"""Indirect methods, for where deaths are badly registered or not at all."""
