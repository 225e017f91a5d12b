"""The library under the book *Mortality, Replicated*.

The public names are listed in `__init__.pyi`. They load on first use, so that the command
line starts without numpy or pandas.
"""

import lazy_loader as _lazy

__getattr__, __dir__, _names = _lazy.attach_stub(__name__, __file__)
# `import *` spares matplotlib, and leaves Python's own `inspect` in its place.
__all__ = [name for name in _names if name not in ("plots", "inspect")]
