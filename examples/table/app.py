"""/table:profile, which reads the file that it is given with Python's own open()."""

import codecs
import csv
import math
import statistics
import sys
from collections import Counter

# A component holds only the modules that were imported when it was built, and codecs load lazily.
from encodings import cp1252, utf_8_sig, utf_16  # noqa: F401

from componentize_py_types import Err
from wit_world import exports
from wit_world.exports import commands
from wit_world.imports import arguments, context

# The build's own folders are gone at run time, and a late import must not look for them in the workspace.
sys.path.clear()


def read_rows(path: str) -> list[list[str]]:
    """The rows that are not blank, however a spreadsheet saved them."""
    with open(path, "rb") as file:
        data = file.read()
    try:
        text = data.decode("utf-16" if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8-sig")
    except UnicodeDecodeError:
        text = data.decode("cp1252", errors="replace")
    lines = text.lstrip("\r\n").splitlines(keepends=True)
    delimiter = max(",;\t|", key="".join(lines[:1]).count)
    rows = ([cell.strip() for cell in row] for row in csv.reader(lines, delimiter=delimiter))
    return [row for row in rows if any(row)]


def describe(values: list[str]) -> str:
    if not values:
        return "empty"
    try:
        numbers = [float(value) for value in values]
    except ValueError:
        numbers = []
    if numbers and all(map(math.isfinite, numbers)):
        return f"{len(numbers)} numbers from {min(numbers):g} to {max(numbers):g}, mean {statistics.fmean(numbers):g}"
    counts = Counter(values)
    commonest, times = max(counts.items(), key=lambda item: item[1])
    return f"{len(values)} values, {len(counts)} distinct, most often {commonest!r} ({times})"


def profile(rows: list[list[str]]) -> str:
    header, *records = rows
    lines = [f"{len(records)} rows"]
    for column, name in enumerate(header):
        values = [record[column] for record in records if column < len(record) and record[column]]
        lines.append(f"{name}: {describe(values)}")
    return "\n".join(lines)


class Commands(exports.Commands):
    def run(self, call: context.Call) -> commands.Output:
        [file] = call.arguments().get("file")
        assert isinstance(file, arguments.Value_Path), "profile.md declares it as a path"
        try:
            rows = read_rows(file.value.path())
        except (OSError, csv.Error) as error:
            raise Err(commands.Failure_Other(f"cannot read `{file.value.display()}`: {error}")) from error
        if not rows:
            raise Err(commands.Failure_InvalidArguments(f"`{file.value.display()}` has no rows"))
        return commands.Output_Text(profile(rows))

    def complete(self, call: context.Call, argument: str, prefix: str) -> list[commands.Completion]:
        return []
