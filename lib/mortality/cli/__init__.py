"""The `mortality` command: the commands, their flags for files, and their output."""

from mortality.cli.commands import main

__all__ = ["main"]
