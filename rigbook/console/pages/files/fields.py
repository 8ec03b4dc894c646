"""What an analysis asks of the user. A field is known by the flag that does its job in the CLI."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from daq.errors import InputError

_FLAG = re.compile(r"(, or )?(?<![\w-])(--[a-z][a-z-]*[a-z])(?: (?:HZ|N|FILE|COL|NAME|DX|U)\b)?")


@dataclass(frozen=True)
class Field:
    flag: str
    label: str
    kind: Literal["column", "choice", "text", "number", "upload", "uploads"] = "number"
    empty: str = ""  # what leaving it empty means
    options: tuple[str, ...] = ()
    about_file: bool = False
    required: bool = False
    may_be_zero: bool = False
    whole: bool = False
    most: float = math.inf

    def check(self, value: Any) -> None:
        if value is None:
            if self.required:
                raise InputError(f"Give {self.flag}.")
        elif self.kind == "number":
            if not (0 <= value <= self.most and value < math.inf and (value or self.may_be_zero)):
                least = "zero or more" if self.may_be_zero else "above zero"
                limit = f" and at most {self.most:g}" if self.most < math.inf else ""
                raise InputError(f"{self.flag} must be {least}{limit}, not {value:g}.")
            if self.whole and value % 1:
                raise InputError(f"{self.flag} must be a whole number, not {value:g}.")


def column(flag: str, label: str, *options: str) -> Field:
    return Field(flag, label, "column", "automatic", options, about_file=True)


def unit(flag: str, label: str, *options: str) -> Field:
    return Field(flag, label, "choice", "from the file", options, about_file=True)


def checked(fields: Sequence[Field], entered: Mapping[str, Any]) -> dict[str, Any]:
    """The value of every field, with None for an empty one."""
    given = {}
    for field in fields:
        value = entered.get(field.flag)
        value = value.strip() if field.kind == "text" and value else value
        given[field.flag] = None if value in ("", []) else value
        field.check(given[field.flag])
    return given


def in_console_words(message: str, fields: Sequence[Field], paths: Sequence[Path]) -> str:
    """Names fields in place of flags, and files without their folders."""
    labels = {field.flag: field.label for field in fields}

    def reworded(match: re.Match[str]) -> str:
        alternative, flag = match.groups("")
        if flag in labels:
            return f"{alternative}“{labels[flag]}”"
        return "" if alternative and flag == "--rig" else match[0]

    for path in paths:
        message = message.replace(str(path.resolve()), path.name).replace(str(path), path.name)
    return _FLAG.sub(reworded, message)
