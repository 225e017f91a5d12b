"""The `mortality` command."""

from mortality.cli.commands import main

__all__ = ["main"]
