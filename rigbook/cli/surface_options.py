"""The flags that the `surface` commands share."""

import math
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from rigs.surface.profile_options import ProfileOptions

_TABLE, _PROFILES = "Reading a table", "Evaluating each profile"
_LENGTH_FLAGS = {"cutoff": "mm", "short_cutoff": "um", "section_depth": "um", "step": "um"}
_PLAIN_FLAGS = (
    *("sampling_lengths", "primary", "standard", "filtered"),
    *("height_unit", "x_unit", "column"),
)


def _positive(value: float | None) -> float | None:
    if value is not None and not 0 < value < math.inf:
        raise typer.BadParameter(f"must be greater than 0, not {value:g}.")
    return value


def size_option(metavar: str, text: str, panel: str | None = None) -> Any:
    return typer.Option(metavar=metavar, help=text, callback=_positive, rich_help_panel=panel)


def _in(panel: str, metavar: str | None, text: str, *flags: str, **more: Any) -> Any:
    return typer.Option(*flags, metavar=metavar, help=text, rich_help_panel=panel, **more)


Cutoff = Annotated[
    float | None, size_option("LC", "λc; else the file's, or by ISO 4288.", _PROFILES)
]
ShortCutoff = Annotated[float | None, _in(_PROFILES, "LS", "λs; 0 turns it off.", min=0)]
SamplingLengths = Annotated[int | None, _in(_PROFILES, "N", "How many to evaluate.", min=1)]
Primary = Annotated[bool, _in(_PROFILES, None, "Take the heights as they are.", "--primary")]
Standard = Annotated[str | None, _in(_PROFILES, "4287|21920", "The ISO standard to average by.")]
Filtered = Annotated[
    bool | None, _in(_PROFILES, None, "Whether it has been through λc.", "--filtered/--unfiltered")
]
Step = Annotated[float | None, size_option("DX", "For a file with no positions.", _PROFILES)]
HeightUnit = Annotated[str | None, _in(_PROFILES, "U", "Such as um.")]
XUnit = Annotated[str | None, _in(_PROFILES, "U", "The unit of positions.")]
HeightColumn = Annotated[str | None, _in(_PROFILES, "COL", "The column of heights.")]
TableColumn = Annotated[str | None, _in(_TABLE, "COL", "A heading, or a number from 1.")]
Sheet = Annotated[str | None, _in(_TABLE, "NAME", "The sheet of a workbook.")]


def profile_options(context: typer.Context) -> "ProfileOptions":
    from daq.settings import validate
    from rigs.surface.profile_options import ProfileOptions

    given = {key: value for key, value in context.params.items() if value is not None}
    options = {key: given[key] for key in _PLAIN_FLAGS if key in given}
    for key, unit in _LENGTH_FLAGS.items():
        if (size := given.get(f"{key}_{unit}")) is not None:
            options[key] = f"{size} {unit}"
    return validate(ProfileOptions, options)
