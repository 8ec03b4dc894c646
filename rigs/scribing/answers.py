"""What the operator may type when a scratch is to be measured."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from pydantic import TypeAdapter

from daq.errors import InputError
from daq.settings import Several
from daq.units import parse_quantity
from rigs.scribing.settings import check_sizes

FOLDER: Literal["folder"] = "folder"
SKIP: Literal["skip"] = "skip"
EXAMPLE = "6.1 mm; 180 um; 0.73 mm^2"


@dataclass(frozen=True)
class TypedSizes:
    length_m: float
    width_m: float
    area_m2: float | None


Answer = Path | TypedSizes | Literal["folder", "skip"]


def read_answer(watching: bool, text: str) -> Answer:
    if text.lower() == SKIP:
        return SKIP
    if watching and text.lower() == FOLDER:
        return FOLDER
    # A file dragged onto a terminal arrives in quotes.
    with suppress(OSError, RuntimeError):  # too long for a path, or an unknown ~user
        if (path := Path(text.strip("\"'")).expanduser()).is_file():
            return path
    parts = TypeAdapter(Several[str]).validate_python(text)
    if len(parts) not in (2, 3):
        raise InputError(f'"{text}" is neither a file nor sizes such as "{EXAMPLE}".')
    length_m, width_m = (parse_quantity(part, "m") for part in parts[:2])
    area_m2 = parse_quantity(parts[2], "m^2") if parts[2:] else None
    if min(length_m, width_m) <= 0:
        raise InputError("The length and the width must be above zero.")
    check_sizes(length_m, width_m, area_m2)
    return TypedSizes(length_m, width_m, area_m2)
