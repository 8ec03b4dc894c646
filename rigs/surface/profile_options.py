"""How a profile is read and evaluated. What is left out is taken from the file."""

import re
from typing import Annotated

from pydantic import BeforeValidator, Field

from analysis.roughness.parameters import Standard
from daq.settings import Length, Quantity, Settings


def _standard_name(written: object) -> object:
    number = re.fullmatch(r"(?i)(?:ISO)?[ _-]*(\d+)(?:-2)?", str(written).strip())
    return f"ISO {number[1]}" if number else written


def _zero_needs_no_unit(written: object) -> object:
    return "0 m" if written in (0, "0") else written


LengthOrZero = Annotated[float, Field(ge=0), Quantity("m"), BeforeValidator(_zero_needs_no_unit)]


class ProfileOptions(Settings):
    cutoff: Length | None = Field(None, description="λc; else the file's, or by ISO 4288")
    short_cutoff: LengthOrZero | None = Field(None, description="λs; 0 turns it off")
    sampling_lengths: int | None = Field(None, ge=1, description="How many to evaluate")
    primary: bool = Field(False, description="Only P-parameters, of the heights as they are")
    filtered: bool | None = Field(None, description="Whether a table has been through λc")
    standard: Annotated[Standard, BeforeValidator(_standard_name)] = "ISO 4287"
    section_depth: Length | None = Field(None, description="c of Rmr(c); else half of Rt")
    step: Length | None = Field(None, description="Between points, for a file with no positions")
    height_unit: str | None = Field(None, description="For a file that names none")
    x_unit: str | None = Field(None, description="For a file that names none")
    column: str | None = Field(None, description="The column of heights, by name or number")
