"""Running, checking and building the book, and the helpers that its notebooks import."""

from mortality.book.answers import check_answer, check_values
from mortality.book.helpers import quoted, setup

__all__ = ["check_answer", "check_values", "quoted", "setup"]
