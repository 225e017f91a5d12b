"""Models of mortality over age and time: specified as data, fitted, forecast, monitored."""

from functools import partial

from mortality import moved

__getattr__ = partial(moved.submodule, __name__)
