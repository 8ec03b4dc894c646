"""Decodes replies. Each function raises ValueError for a reply of another kind."""

import math
import re


def number(reply: str) -> float:
    if not math.isfinite(value := float(reply)):
        raise ValueError(f"{reply!r} is not a number")
    return value


def boolean(reply: str) -> bool:
    if reply not in ("0", "1", "OFF", "ON"):
        raise ValueError(f"{reply!r} is neither on nor off")
    return reply in ("1", "ON")


def word(reply: str) -> str:
    if not re.fullmatch(r"[A-Z]\w*", reply):
        raise ValueError(f"{reply!r} is not a keyword")
    return reply


def error(reply: str) -> str | None:
    """An entry of the error queue, or None if the queue is empty."""
    if not (match := re.fullmatch(r'([+-]?\d+), ?"(.*)"', reply)):
        raise ValueError(f"{reply!r} is not an entry of the error queue")
    return f"{match[2]} ({int(match[1])})" if int(match[1]) else None


def is_identity(reply: str) -> bool:
    """Maker, model, serial number and firmware."""
    return bool(re.fullmatch(r"[A-Za-z][ -~]*(,[ -~]*){3}", reply))
