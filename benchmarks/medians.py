"""What the analysis benchmarks share: medians of alternating runs, and the printed figures."""

import argparse
import json
import sys
import time
from collections.abc import Callable, Mapping
from statistics import median
from typing import Any, NoReturn


def positive(text: str) -> int:
    if int(text) < 1:
        raise argparse.ArgumentTypeError("must be 1 or more")
    return int(text)


def parser_for(doc: str, repeats: int) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=doc.splitlines()[0])
    parser.add_argument("--repeats", type=positive, default=repeats, help="runs to each median")
    parser.add_argument("--json", action="store_true")
    return parser


def median_seconds(jobs: Mapping[str, Callable[[], object]], repeats: int) -> dict[str, float]:
    """The jobs take turns, so that a busy moment slows them alike."""
    seconds: dict[str, list[float]] = {name: [] for name in jobs}
    for _ in range(repeats):
        for name, job in jobs.items():
            began = time.perf_counter()
            job()
            seconds[name].append(time.perf_counter() - began)
    return {name: median(each) for name, each in seconds.items()}


def finish(figures: Mapping[str, Any], as_json: bool) -> NoReturn:
    """Exits with 1 if an answer was wrong. A slow figure is no failure."""
    shown = {
        name: float(f"{value:.4g}") if isinstance(value, float) else value
        for name, value in figures.items()
    }
    lines = (f"{name:28} {value}" for name, value in shown.items())
    print(json.dumps(shown, indent=2) if as_json else "\n".join(lines))
    sys.exit(1 if figures["failures"] else 0)
