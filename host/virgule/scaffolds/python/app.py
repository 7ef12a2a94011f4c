"""Each command is a function here, and a file in commands/ that describes its arguments.

A module holds only what was imported when it was built, so import everything at the top.
"""

from pathlib import Path

from virgule import Commands, command

__all__ = ["Commands"]


@command
def hello(name: str) -> str:
    return f"Hello, {name}!"


@command
def words(file: Path) -> str:
    return f"{len(file.read_text(errors='replace').split())} words"
