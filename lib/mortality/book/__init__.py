"""Running, checking and building the book, and the helpers that its notebooks import."""

from mortality.book.helpers import check_answer, quoted, setup

__all__ = ["check_answer", "quoted", "setup"]
