"""How often the friction analysis is right, and its interval holds, on logs of random mills.

    python -m benchmarks.mills [--logs 400] [--first-seed 0] [--json]

No idle log and no inertia is given. Each log that has a fault is listed with its seed.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from analysis.errors import UnsupportedByData
from analysis.rolling.friction import analyse_friction
from analysis.rolling.passes import Pass
from analysis.rolling.signals import Recording
from benchmarks.medians import finish, parser_for, positive
from benchmarks.mill_logs import MillLog, random_log

_LEAST_COVERAGE = 0.9


@dataclass
class Score:
    rolled: int = 0
    missed: int = 0
    invented: int = 0
    withheld: int = 0
    # Of each whole pass with a force: its error and its interval, as shares of the truth.
    shares: list[tuple[float, float]] = field(default_factory=list)


def score(log: MillLog, passes: Sequence[Pass]) -> Score:
    found, seen = Score(len(log.passes)), set()
    for one in passes:
        shared = [min(one.end_s, end) - max(one.start_s, start) for start, end, _ in log.passes]
        index = int(np.argmax(shared))
        start, end, force = log.passes[index]
        if shared[index] < 0.5 * (one.end_s - one.start_s) or (
            one.whole and shared[index] < 0.6 * (end - start)
        ):
            found.invented += 1
            continue
        seen.add(index)
        if one.mean_force_n is None or one.uncertainty_n is None:
            found.withheld += 1
        elif one.whole:
            found.shares.append((abs(one.mean_force_n / force - 1), one.uncertainty_n / force))
    found.missed = len(log.passes) - len(seen)
    return found


def passes_of(log: MillLog) -> Sequence[Pass]:
    try:
        return analyse_friction(Recording(lambda: iter([log.channels])), log.stand).passes
    except UnsupportedByData:
        return ()


def measure(seeds: Sequence[int]) -> dict[str, Any]:
    scores, faulty = [], []
    for seed in seeds:
        log = random_log(seed)
        scores.append(own := score(log, passes_of(log)))
        far = sum(error > 2 * interval for error, interval in own.shares)
        if own.missed or own.invented or far:
            faulty.append(
                f"{seed} ({log.about}): {own.missed} missed, {own.invented} invented, {far} far out"
            )
    errors, intervals = np.transpose([pair for each in scores for pair in each.shares])
    coverage = float(np.mean(errors <= intervals))
    counts = ("rolled", "missed", "invented", "withheld")
    return {
        **{f"passes_{key}": sum(getattr(each, key) for each in scores) for key in counts},
        "passes_whole_with_force": len(errors),
        "interval_holds_share": coverage,
        "median_error_share": float(np.median(errors)),
        "p95_error_share": float(np.quantile(errors, 0.95)),
        "median_interval_share": float(np.median(intervals)),
        "faulty_logs": faulty,
        "failures": [] if coverage >= _LEAST_COVERAGE else ["Too few intervals hold the truth."],
    }


def main() -> None:
    parser = parser_for(__doc__, repeats=1)
    parser.add_argument("--logs", type=positive, default=400)
    parser.add_argument("--first-seed", type=int, default=0)
    arguments = parser.parse_args()
    finish(
        measure(range(arguments.first_seed, arguments.first_seed + arguments.logs)), arguments.json
    )


if __name__ == "__main__":
    main()
