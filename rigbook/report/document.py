"""Fills the report's template and writes it."""

from collections.abc import Sequence
from datetime import UTC, datetime
from pathlib import Path

import jinja2

from daq.recording.info import installed_version
from rigbook.report.destination import replacing
from rigbook.report.provenance import Source, describe
from rigs.formatting import numeric_columns
from rigs.result import Result


def write_report(result: Result, path: Path, sources: Sequence[Path] = ()) -> Path:
    """Writes the report whole or not at all. `sources` are the files that the result came from."""
    path = Path(path)
    with replacing(path, suffixes=(".html", ".htm"), sources=sources) as draft:
        page = _render(result, [describe(Path(source)) for source in sources])
        draft.write_text(page, encoding="utf-8", errors="replace")
    return path


def _render(result: Result, sources: Sequence[Source]) -> str:
    # Matplotlib is slow to import, and `present` loads this package for every result.
    from rigbook.report.figures import image_uri

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("rigbook.report", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return environment.get_template("report.html.j2").render(
        result=result,
        sources=sources,
        outcome=_outcome(result, sources),
        endings=[source.ending for source in sources if source.ending],
        simulated=any(source.simulated for source in sources),
        images=[(plot, image_uri(plot)) for plot in result.plots],
        numeric_columns=numeric_columns,
        issued=f"{datetime.now(UTC):%Y-%m-%d %H:%M} UTC",
        version=installed_version(),
    )


def _outcome(result: Result, sources: Sequence[Source]) -> str | None:
    """A run that was cut short is never headed by a verdict on the part that exists."""
    if not sources or sources[0].outcome is None:
        return result.verdict
    run = sources[0]
    if run.ending or (run.outcome == "error" and not result.values):
        return run.outcome
    return result.verdict or "done"
