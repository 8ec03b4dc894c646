"""Topic names and JSON payloads."""

import json
import re
from collections.abc import Mapping
from typing import Any

from daq.recording.layout import to_json

_LONGEST_LEVEL = 64


def safe_level(text: str) -> str:
    """One topic level, with no separator, wildcard, `$` or control character."""
    return re.sub(r"[^\w.-]+", "_", text)[:_LONGEST_LEVEL] or "_"


def safe_path(text: str) -> str:
    return "/".join(safe_level(level) for level in text.strip("/").split("/"))


def encode(payload: Mapping[str, Any]) -> str:
    """Strict JSON, in which NaN and infinity are null."""
    return json.dumps(json.loads(to_json(payload), parse_constant=lambda _: None))
