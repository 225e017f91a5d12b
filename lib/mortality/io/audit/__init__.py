"""Checking a published life table against its own identities."""
