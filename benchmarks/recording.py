"""The recorder, with its journal and fsync, against other ways to put the same blocks on disk.

    python -m benchmarks.recording [--json] [--peers] [--folder DIR]

Each writer is timed from opening its file to closing it. They take turns, and medians count.
"""

import argparse
import json
import os
import statistics
import sys
import tempfile
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

if not __package__:  # started as a file
    sys.path.insert(0, str(Path(__file__).parents[1]))

from benchmarks import recording_writers as writers
from benchmarks.recording_writers import BLOCK_SAMPLES, CHANNELS, Blocks, Writer
from daq.recording.session import Session

# A prime, so that no chunk or buffer of a writer repeats in step with the blocks.
_DISTINCT_BLOCKS = 61


def make_blocks(samples: int) -> Blocks:
    shape = (_DISTINCT_BLOCKS, len(CHANNELS), BLOCK_SAMPLES)
    distinct = np.random.default_rng(1).standard_normal(shape, np.float32)
    count = -(-samples // distinct[0].size)
    return [distinct[number % _DISTINCT_BLOCKS] for number in range(count)]


def session_holds(path: Path, blocks: Blocks) -> bool:
    with Session(path) as session:
        return all(
            np.array_equal(session[name].raw(), np.concatenate([block[row] for block in blocks]))
            for row, name in enumerate(CHANNELS)
        )


def compare(
    contenders: Mapping[str, Writer], blocks: Blocks, rounds: int, folder: Path | None
) -> dict[str, Any]:
    seconds: dict[str, list[float]] = {name: [] for name in contenders}
    verified = False
    for turn in range(rounds):
        for name in list(contenders)[:: -1 if turn % 2 else 1]:
            with tempfile.TemporaryDirectory(dir=folder) as scratch:
                path = Path(scratch) / f"{name}.data"
                os.sync()  # so that no writer pays for what the one before left in the cache
                began = time.perf_counter()
                contenders[name](path, blocks)
                seconds[name].append(time.perf_counter() - began)
                if name == "rigbook" and turn == 0:
                    verified = session_holds(path, blocks)
    samples = sum(block.size for block in blocks)
    medians = {name: statistics.median(each) for name, each in seconds.items()}
    return {
        "samples": samples,
        "content_verified": verified,
        "seconds": {name: [round(s, 3) for s in each] for name, each in seconds.items()},
        "million_samples_per_s": {name: round(samples / s / 1e6, 1) for name, s in medians.items()},
        **{
            f"ratio_to_{name}": round(median / medians["rigbook"], 3)
            for name, median in medians.items()
            if name != "rigbook"
        },
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--samples", type=int, default=200_000_000, help="over all channels")
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--peers", action="store_true", help="also npTDMS and QCoDeS, if installed")
    parser.add_argument("--folder", type=Path, metavar="DIR", help="on the disk to be measured")
    parser.add_argument("--json", action="store_true")
    arguments = parser.parse_args()
    if arguments.samples < 1 or arguments.rounds < 1:
        parser.error("--samples and --rounds must be 1 or more.")
    if arguments.folder and not arguments.folder.is_dir():
        parser.error(f"{arguments.folder} is not a folder.")
    contenders = writers.ALWAYS | (writers.installed_peers() if arguments.peers else {})
    figures = compare(
        contenders, make_blocks(arguments.samples), arguments.rounds, arguments.folder
    )
    if arguments.peers:
        figures["not_installed"] = sorted(writers.PEERS.keys() - contenders.keys())
    lines = (f"{name:28} {value}" for name, value in figures.items())
    print(json.dumps(figures, indent=2) if arguments.json else "\n".join(lines))
    sys.exit(0 if figures["content_verified"] else 1)


if __name__ == "__main__":
    main()
