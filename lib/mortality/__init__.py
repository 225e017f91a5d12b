"""The library under the book *Mortality, Replicated*. It has three parts.

Methods, which import neither of the others:
    `tables`, `models`, `indirect`, `datasets`, `replication` and `plots`.
Files, which reads, writes and audits users' files:
    `io`.
Tooling, which builds and checks the book, and writes reports:
    `book`, `reports` and `cli`.

The public names are listed in `__init__.pyi`. They load on first use, so that the command
line starts without numpy or pandas.
"""

import sys as _sys

import lazy_loader as _lazy

from mortality.moved import Importer as _Importer

__version__ = "2.0.0"

__getattr__, __dir__, _names = _lazy.attach_stub(__name__, __file__)
# `import *` spares matplotlib, and leaves Python's own `inspect` in its place.
__all__ = [name for name in _names if name not in ("plots", "inspect")]

_sys.meta_path.append(_Importer())
