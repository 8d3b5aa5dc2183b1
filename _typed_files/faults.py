"""What is wrong with a file, for each package to raise as an error of its own."""

from __future__ import annotations


class FileFault(Exception):
    """The `cause`, at a `line` from 1, or at 0 in the file as a whole."""

    def __init__(self, cause: str, line: int = 0) -> None:
        super().__init__(cause)
        self.line = line

    def within(self, source: object) -> str:
        """The message, headed by the file and the line."""
        return f"{source}, line {self.line}: {self}" if self.line else f"{source}: {self}"
