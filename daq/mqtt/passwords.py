"""Keeps a broker's password out of the rig file, which every session stores whole."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

from daq.errors import SettingError

REMEDY = (
    "a password must not be written here, because every session keeps the rig file and its "
    "changes. Put it in an environment variable, and give that variable's name as password_env."
)
_SECRET_KEY = re.compile(r"pass|pwd|secret|token", re.IGNORECASE)
_SECRET_LINE = re.compile(r"mqtts?://[^\s\"']*:[^\s\"']*@|^\s*#\s*password\s*=\s*\S", re.IGNORECASE)


def refuse_passwords(document: Mapping[str, Any]) -> None:
    """Raises a SettingError that repeats no value."""
    for key, table in _broker_tables(document):
        if not isinstance(table, dict):
            raise SettingError(key, "must be a table, with a key named address.")
        for name, value in table.items():
            if name == "password_env":
                secret = not (isinstance(value, str) and re.fullmatch(r"[A-Za-z_]\w*", value))
            else:
                in_address = name == "address" and re.search(r"[@?]", str(value))
                secret = bool(in_address or _SECRET_KEY.search(name))
            if secret:
                raise SettingError((*key, name), REMEDY)


def line_with_password(text: str, document: Mapping[str, Any]) -> int | None:
    """Finds what the tables do not show, such as a password that is only commented out."""
    if not any(_broker_tables(document)):
        return None
    lines = enumerate(text.split("\n"), 1)
    return next((number for number, line in lines if _SECRET_LINE.search(line)), None)


def _broker_tables(document: Mapping[str, Any]) -> Iterator[tuple[tuple[str, ...], Any]]:
    if "mqtt" in document:
        yield ("mqtt",), document["mqtt"]
    if isinstance(devices := document.get("devices"), dict):
        for name, table in devices.items():
            if isinstance(table, dict) and table.get("driver") == "mqtt":
                yield ("devices", name), table
