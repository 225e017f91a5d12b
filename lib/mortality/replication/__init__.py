"""Comparing a result with a paper: printed numbers, their rounding, and verdicts."""

from functools import partial

from mortality import moved

__getattr__ = partial(moved.submodule, __name__)
