"""How every subcommand prints and ends."""

import json
import sys
from collections.abc import Iterable
from enum import IntEnum
from typing import Any

from pydualavg.run.result import Result, Status


class Exit(IntEnum):
    SUCCESS = 0
    UNSOLVED = 1
    BAD_INPUT = 2
    NO_OPTIMUM = 3


def exit_status(result: Result) -> Exit:
    if result.status in (Status.INFEASIBLE, Status.UNBOUNDED):
        return Exit.NO_OPTIMUM
    return Exit.SUCCESS if result.success else Exit.UNSOLVED


def say(kind: str, message: str) -> None:
    """One line on standard error."""
    print(f"pydualavg: {kind}: {_printable(message)}", file=sys.stderr)


def print_table(rows: Iterable[tuple[str, str]]) -> None:
    for label, text in rows:
        print(f"{label:<16}{_printable(text)}")


def print_json(fields: dict[str, Any]) -> None:
    print(json.dumps(fields, allow_nan=False))


def _printable(text: str) -> str:
    """Names come from files: they may hold control codes, or letters that the terminal's encoding lacks."""
    text = "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in text)
    encoding = sys.stdout.encoding or "utf-8"
    return text.encode(encoding, "backslashreplace").decode(encoding)
