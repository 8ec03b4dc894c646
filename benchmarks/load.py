"""Two simulated DATAQs, 1.6 M samples/s in all, into a hosted run with its console page open.

    python -m benchmarks.load [--seconds 600] [--json]    # samples and memory
    python -m benchmarks.load --latency 100 [--json]      # from an interlock's sample to the stop

It needs Linux, `chromium` and 7 MB of disk a second, and uses only loopback. It exits with 1 if
a sample is lost or a trip stops nothing.
"""

import argparse
import json
import signal
import sys
from pathlib import Path

if not __package__:  # started as a file
    sys.path.insert(0, str(Path(__file__).parents[1]))

from benchmarks.load_endurance import endure
from benchmarks.load_latency import measure_trips
from benchmarks.load_stage import staged


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    what = parser.add_mutually_exclusive_group()
    what.add_argument("--seconds", type=float, default=600.0, help="of recording")
    what.add_argument("--latency", type=int, metavar="TRIPS", help="time this many trips instead")
    parser.add_argument("--folder", type=Path, metavar="DIR", help="on the disk to record to")
    parser.add_argument("--json", action="store_true")
    arguments = parser.parse_args()
    if not 5 <= arguments.seconds <= 86400:
        parser.error("--seconds must be from 5 to 86400.")
    if arguments.latency is not None and arguments.latency < 1:
        parser.error("--latency must be 1 or more.")
    if arguments.folder and not arguments.folder.is_dir():
        parser.error(f"{arguments.folder} is not a folder.")
    # A hosted run is detached, and would outlive a benchmark that did not clean up.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    if arguments.latency:
        with staged("rolling", arguments.folder) as stage:
            figures = measure_trips(stage, arguments.latency)
    else:
        with staged("logger", arguments.folder) as stage:
            figures = endure(stage, arguments.seconds)
    lines = (f"{name:28} {value}" for name, value in figures.items())
    print(json.dumps(figures, indent=2) if arguments.json else "\n".join(lines))
    sys.exit(1 if figures.get("failures") else 0)


if __name__ == "__main__":
    main()
