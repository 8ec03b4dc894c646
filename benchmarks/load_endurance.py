"""One long recording under load: is every sample stored, and does the memory stay flat?"""

import statistics
import time
import zlib
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from benchmarks.load_stage import ADCS, RATE_HZ, Stage, channels_of
from benchmarks.load_taps import INPUTS, PIECE_SCANS
from daq.recording.session import Session

# The ADCs start a moment after the run's clock, and their last packets are still on their way.
_EDGES_S = 0.25
_WARM_UP_SHARE = 0.2
_PIECES_PER_READ = 500


def endure(stage: Stage, seconds: float) -> dict[str, Any]:
    resident: list[float] = []
    peak_mb = recording_peak_mb = 0.0
    with stage.hosting("record", f"seconds={seconds}") as hosted:
        run = hosted.run
        stage.wait_for(run, "recording", lambda: run.state().phase == "recording")
        until = time.monotonic() + seconds
        while run.active and (memory := hosted.memory_mb()):
            peak_mb = memory["VmHWM"]
            recording = time.monotonic() < until - 1
            if recording or not resident:
                resident.append(memory["VmRSS"])
                recording_peak_mb = peak_mb
            stage.pause(1.0 if recording else 0.05)
        state = run.state()
        if state.outcome != "done" or state.session is None:
            raise SystemExit(f"The run ended as {state.outcome}: {state.error or state.reason}")
        with Session(state.session) as session:
            gaps = [event.message for event in session.events_of("gap")]
            stored = {adc: len(session[channels_of(adc)[0]]) for adc in ADCS}
        matching = sum(_matching_scans(state.session, a, stage.adcs[a].checksums) for a in ADCS)
    checks = {
        "the session has gaps": gaps,
        "an ADC's recording is short": min(stored.values()) < (seconds - _EDGES_S) * RATE_HZ,
        "stored samples differ from those on the wire": matching
        != sum(scans // PIECE_SCANS * PIECE_SCANS for scans in stored.values()),
        "the console's page was not kept up to date": hosted.page_updates < seconds,
    }
    settled = resident[int(_WARM_UP_SHARE * len(resident)) :]
    quarter = max(len(settled) // 4, 1)
    growth_mb = statistics.median(settled[-quarter:]) - statistics.median(settled[:quarter])
    return {
        "seconds": seconds,
        "samples_expected": round(seconds * RATE_HZ) * INPUTS * len(ADCS),
        "samples_stored": INPUTS * sum(stored.values()),
        "samples_same_as_on_wire": INPUTS * matching,
        "gaps": gaps,
        "rss_peak_recording_mb": round(recording_peak_mb, 1),
        "rss_peak_with_report_mb": round(peak_mb, 1),
        "rss_growth_mb": round(growth_mb, 1),
        "rss_over_time_mb": [round(mb, 1) for mb in resident[:: max(len(resident) // 20, 1)]],
        "page_updates": hosted.page_updates,
        "failures": [failure for failure, found in checks.items() if found],
    }


def _matching_scans(session: Path, adc: str, checksums: list[int]) -> int:
    """Counts whole pieces only. One lost scan shifts, and so spoils, all that follow."""
    matching = 0
    with h5py.File(session) as file:
        columns = [file[f"streams/{adc}/{name}"] for name in channels_of(adc)]
        for first in range(0, len(checksums), _PIECES_PER_READ):
            span = slice(first * PIECE_SCANS, (first + _PIECES_PER_READ) * PIECE_SCANS)
            scans = np.column_stack([column[span] for column in columns])
            for number, checksum in enumerate(checksums[first : first + _PIECES_PER_READ]):
                piece = scans[number * PIECE_SCANS : (number + 1) * PIECE_SCANS]
                matching += zlib.crc32(piece.tobytes()) == checksum
    return matching * PIECE_SCANS
