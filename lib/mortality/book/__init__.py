"""What the notebooks import, and the tools that run, check and build the book.

For students: `helpers`, `answers` with its `hints`, `labs` and `movable`.
For the commands: `running`, then `checks`, then `site`. Each imports only those before it.
"""

from mortality.book.answers import check_answer, check_values
from mortality.book.helpers import quoted, setup

__all__ = ["check_answer", "check_values", "quoted", "setup"]
