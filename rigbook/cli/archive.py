"""The commands that work on many sessions. Each imports its libraries when it runs."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TypeAlias

import typer

from rigbook.cli.options import AsJson
from rigbook.cli.output import present

if TYPE_CHECKING:
    from rigbook.archive.query import Query

app = typer.Typer()

_PANEL = "Archive"
Folder: TypeAlias = Annotated[
    Path, typer.Argument(metavar="DIR", help="A folder of sessions, with its subfolders.")
]
Rig: TypeAlias = Annotated[str | None, typer.Option(help="Only this kind or name of rig.")]
Procedure: TypeAlias = Annotated[str | None, typer.Option(help="Only this procedure.")]
Since: TypeAlias = Annotated[
    str | None, typer.Option(metavar="DATE", help="From this date or time on (ISO 8601, UTC).")
]
Until: TypeAlias = Annotated[
    str | None, typer.Option(metavar="DATE", help="Up to and including this date or time.")
]
Specimen: TypeAlias = Annotated[
    str | None, typer.Option(help="Only this specimen; * and ? are wildcards.")
]
Outcome: TypeAlias = Annotated[str | None, typer.Option(help="pass, fail, done, aborted or error.")]
Billet: TypeAlias = Annotated[str | None, typer.Option(help="Only the passes of this billet.")]


@app.command("list", rich_help_panel=_PANEL)
def list_(
    folder: Folder,
    rig: Rig = None,
    procedure: Procedure = None,
    since: Since = None,
    until: Until = None,
    specimen: Specimen = None,
    outcome: Outcome = None,
    passes: Annotated[bool, typer.Option("--passes", help="List the passes too.")] = False,
    billet: Billet = None,
    rebuild: Annotated[bool, typer.Option("--rebuild", help="Read every file again.")] = False,
    as_json: AsJson = False,
) -> None:
    """Find sessions and passes by rig, date, specimen, outcome or billet."""
    from rigbook.archive.index import search
    from rigbook.archive.tables import listing_result

    query = _query(rig, procedure, since, until, specimen, outcome, billet)
    passes = passes or billet is not None
    with _progress("Indexing") as progress:
        listing = search(folder, query, passes=passes, rebuild=rebuild, progress=progress)
    present(listing_result(folder, listing, passes), as_json=as_json)


def _query(
    rig: str | None,
    procedure: str | None,
    since: str | None,
    until: str | None,
    specimen: str | None,
    outcome: str | None,
    billet: str | None,
) -> "Query":
    from rigbook.archive.query import Query, parse_moment

    first, last = parse_moment("--since", since), parse_moment("--until", until, end_of_day=True)
    return Query(rig, procedure, first, last, specimen, outcome, billet)


@contextmanager
def _progress(label: str) -> Iterator[Callable[[int, int], None]]:
    """A bar on stderr, where that is a terminal."""
    from rich.console import Console
    from rich.progress import Progress

    console = Console(stderr=True)
    with Progress(console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task(label, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)
