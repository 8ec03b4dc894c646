"""`rigbook scribing rank`: materials in order, from tables of scratches or from sessions."""

from pathlib import Path
from typing import Annotated, Any

import typer

from rigbook.cli.options import AsJson, ReportPath
from rigbook.cli.output import present


def _table_option(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, rich_help_panel="Reading a table")


def rank(
    sources: Annotated[
        list[Path],
        typer.Argument(metavar="TABLE_OR_SESSIONS...", help="Tables of scratches, or sessions."),
    ],
    material: Annotated[str | None, _table_option("COL", "The material's name.")] = None,
    length: Annotated[str | None, _table_option("COL", "The scratch's length.")] = None,
    width: Annotated[str | None, _table_option("COL", "The scratch's greatest width.")] = None,
    area: Annotated[str | None, _table_option("COL", "The scratch's area.")] = None,
    sheet: Annotated[str | None, _table_option("NAME", "The sheet of a workbook.")] = None,
    as_json: AsJson = False,
    report: ReportPath = None,
) -> None:
    """Rank materials by K = L/b, width, area and energy, and say how sure the order is."""
    from dataclasses import replace

    from rigs.scribing.ranking import ranking_result
    from rigs.scribing.ranking_sources import read_scratches

    columns = {"material": material, "length": length, "width": width, "area": area}
    found = read_scratches(sources, columns, sheet)
    result = ranking_result(found.rows, found.properties, unitless=found.unitless)
    result = replace(result, warnings=[*found.warnings, *result.warnings])
    present(result, as_json=as_json, report=report, sources=sources)
