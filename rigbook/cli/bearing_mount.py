"""`rigbook bearing mount`: what a bearing may bear while it is heated for mounting."""

from pathlib import Path
from typing import Annotated, Any

import typer

from daq.errors import InputError, SettingError
from rigbook.cli.options import AsJson, ReportPath
from rigbook.cli.output import present

_RINGS, _DIFFERENCE = "For ring bending", "For the temperature difference"


def _option(text: str, panel: str | None = None) -> Any:
    return typer.Option(help=text, rich_help_panel=panel)


def mount(
    kind: Annotated[str | None, typer.Option(metavar="ball|roller", help="The elements.")] = None,
    c0_kn: Annotated[float | None, _option("The static load rating.")] = None,
    elements: Annotated[int | None, _option("The number of rolling elements.")] = None,
    bearing: Annotated[
        str | None, typer.Option(metavar="NAME", help="Take what is not given from the catalogue.")
    ] = None,
    catalogue: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A catalogue of your own.")
    ] = None,
    bore_mm: Annotated[float | None, _option("The bore.", _RINGS)] = None,
    outside_mm: Annotated[float | None, _option("The outside diameter.", _RINGS)] = None,
    width_mm: Annotated[float | None, _option("The width.", _RINGS)] = None,
    element_mm: Annotated[float | None, _option("Ball or roller diameter.", _DIFFERENCE)] = None,
    pitch_mm: Annotated[float | None, _option("The pitch diameter.", _DIFFERENCE)] = None,
    roller_length_mm: Annotated[float | None, _option("Else its diameter.", _DIFFERENCE)] = None,
    clearance_um: Annotated[float | None, _option("Radial; else zero.", _DIFFERENCE)] = None,
    clearance_group: Annotated[
        str | None, _option("Such as CN or C3, with --bearing: its least value.", _DIFFERENCE)
    ] = None,
    as_json: AsJson = False,
    report: ReportPath = None,
) -> None:
    """The element force and ring temperature difference that heating must not exceed."""
    from daq.settings import validate
    from rigs.heater.allowance import allowance
    from rigs.heater.bearing import HeatedBearing

    flags = {
        "bearing": ("--bearing", bearing, ""),
        "kind": ("--kind", kind, ""),
        "static_load_rating": ("--c0-kn", c0_kn, "kN"),
        "elements": ("--elements", elements, ""),
        "bore": ("--bore-mm", bore_mm, "mm"),
        "outside_diameter": ("--outside-mm", outside_mm, "mm"),
        "width": ("--width-mm", width_mm, "mm"),
        "element_diameter": ("--element-mm", element_mm, "mm"),
        "pitch_diameter": ("--pitch-mm", pitch_mm, "mm"),
        "roller_length": ("--roller-length-mm", roller_length_mm, "mm"),
        "clearance": ("--clearance-um", clearance_um, "um"),
        "clearance_group": ("--clearance-group", clearance_group, ""),
    }
    given = {
        key: f"{value} {unit}" if unit else value
        for key, (_, value, unit) in flags.items()
        if value is not None
    }
    try:
        described = validate(HeatedBearing, given)
    except SettingError as error:
        raise InputError(f"{flags[str(error.key[0])][0]}: {error.cause}") from None
    result = allowance(described.completed(lambda key: flags[key][0], catalogue))
    present(result, as_json=as_json, report=report, sources=[catalogue] if catalogue else [])
