"""Life tables and the methods that start from one. `kernel` has the formulas, on arrays."""

from functools import partial

from mortality import moved

__getattr__ = partial(moved.submodule, __name__)
