"""Kills, power cuts, spoilt journals and full disks, each followed by recovery and an audit."""

import multiprocessing
import os
import shutil
import time
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path
from random import Random
from typing import Any

from benchmarks import faults_victim as victim
from benchmarks.faults_recording import append_block, declare_streams, recover_and_audit
from daq.recording.files import SessionFiles
from daq.recording.info import SessionInfo
from daq.recording.recorder import Recorder

STAGES = ("recording", "rollover", "close", "recovery")
_HANG_S = 60.0
_JOURNAL_BLOCKS = 12
# A little above the largest file of the recording.
_LARGEST_LIMIT = 500_000


@dataclass
class Life:
    """What a process said before it died."""

    stage: str = ""
    synced_blocks: int = 0
    refused: bool = False
    failure: str = ""
    began_s: dict[str, float] = field(default_factory=dict)
    synced_bytes: dict[int, int] = field(default_factory=dict)  # by inode

    def hear(self, news: tuple[Any, ...]) -> None:
        match news:
            case ("stage", stage):
                self.stage, self.began_s[stage] = stage, time.perf_counter()
            case ("synced", blocks):
                self.synced_blocks = blocks
            case ("fsync", inode, size):
                self.synced_bytes[inode] = size
            case ("refused",):
                self.refused = True

    def durations_s(self) -> dict[str, float]:
        return {name: end - start for (name, start), (_, end) in pairwise(self.began_s.items())}


def kill_campaign(kills: int, seed: int, folder: Path) -> dict[str, Any]:
    """Goes on until `kills` have hit a process at work. One that came too late is audited too."""
    rng, failures, power_cuts = Random(seed), [], 0
    landed: Counter[str] = Counter()
    lasts_s = _live(victim.record, folder / "whole").durations_s()
    _live(victim.record, folder / "abandoned", kill_at=("rollover", 0))
    lasts_s |= _live(victim.rebuild, folder / "abandoned").durations_s()
    while sum(landed[stage] for stage in STAGES) < kills:
        place, aim = folder / f"kill-{landed.total()}", min(STAGES, key=landed.__getitem__)
        stage = rng.choice(STAGES[:2]) if aim == "recovery" else aim
        lives = [_live(victim.record, place, kill_at=(stage, rng.random() * lasts_s[stage]))]
        if power_cut := rng.random() < 0.5:
            cut_power(place, lives[0].synced_bytes)
        if aim == "recovery":
            lives.append(_live(victim.rebuild, place, kill_at=(aim, rng.random() * lasts_s[aim])))
        landed[lives[-1].stage] += 1
        power_cuts += power_cut
        if lives[-1].stage != aim:  # the stage was timed in a slow moment
            lasts_s[aim] *= 0.85
        found = [life.failure for life in lives if life.failure]
        found += recover_and_audit(place, range(lives[0].synced_blocks))
        failures += [f"{place.name} in {lives[-1].stage}: {each}" for each in found]
        shutil.rmtree(place, ignore_errors=True)
        if any(life.failure for life in lives):
            break
    return {
        "kills": {stage: landed[stage] for stage in STAGES},
        "kills_too_late": landed["ended"],
        "power_cuts": power_cuts,
        "failures": failures,
    }


def cut_power(folder: Path, synced_bytes: dict[int, int]) -> None:
    """A kill spares the page cache, so take from each file what was never synced."""
    for path in folder.iterdir():
        status = path.stat()
        os.truncate(path, min(status.st_size, synced_bytes.get(status.st_ino, 0)))


def full_disk_campaign(trials: int, seed: int, folder: Path) -> dict[str, Any]:
    rng, failures, refused = Random(seed), [], 0
    for trial in range(trials):
        limit = int((trial + rng.random()) / trials * _LARGEST_LIMIT)
        place = folder / f"full-{trial}"
        place.mkdir()
        life = _live(victim.record, place, limit)
        refused += life.refused
        owed = life.synced_blocks if life.refused else victim.BLOCKS
        found = [life.failure] if life.failure else []
        found += recover_and_audit(place, range(owed))
        failures += [f"files limited to {limit} bytes: {each}" for each in found]
        shutil.rmtree(place)
    return {"full_disks": trials, "full_disks_reported": refused, "failures": failures}


def journal_campaign(trials: int, seed: int, folder: Path) -> dict[str, Any]:
    rng, failures = Random(seed), []
    journal, spans = _make_journal(folder / "journal")
    for trial in range(trials):
        # Half are aimed at the heads of records, which an even spread would seldom hit.
        head = rng.choice([0, *(start for start, _ in spans)]) + rng.randrange(100)
        at = rng.choice([head, rng.randrange(len(journal))])
        how = ("cut", "flipped", "zeroed", "scrambled")[trial % 4]
        size = min(rng.choice([8, 512, 4096]), len(journal) - at)
        patch = {
            "cut": b"",
            "flipped": bytes([journal[at] ^ 1 << rng.randrange(8)]),
            "zeroed": bytes(size),
            "scrambled": rng.randbytes(size),
        }[how]
        end = at + len(patch) if patch else len(journal)
        place = folder / f"journal-{trial}"
        place.mkdir()
        SessionFiles(place / "run.h5").journal.write_bytes(journal[:at] + patch + journal[end:])
        untouched = [n for n, (start, stop) in enumerate(spans) if stop <= at or start >= end]
        found = recover_and_audit(place, untouched, damaged=how != "cut")
        failures += [f"journal {how} from byte {at} to {end}: {each}" for each in found]
        shutil.rmtree(place)
    return {"spoilt_journals": trials, "failures": failures}


def _make_journal(folder: Path) -> tuple[bytes, list[tuple[int, int]]]:
    """The bytes of each block come from the file's growth, not from the reader under test."""
    recorder = Recorder(folder / "run.h5", SessionInfo())
    path = SessionFiles(recorder.path).journal
    declare_streams(recorder)
    recorder.sync()
    sizes = [path.stat().st_size]
    for number in range(_JOURNAL_BLOCKS):
        append_block(recorder, number)
        recorder.sync()
        sizes.append(path.stat().st_size)
    journal = path.read_bytes()
    recorder.finish("done")
    return journal, list(pairwise(sizes))


def _live(
    work: Callable[..., None],
    folder: Path,
    *arguments: object,
    kill_at: tuple[str, float] | None = None,
) -> Life:
    """Run `work` in a process of its own. `kill_at` is a stage and the seconds into it."""
    folder.mkdir(exist_ok=True)
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["daq.recording.recorder"])
    ours, theirs = context.Pipe(duplex=False)
    process = context.Process(target=victim.live, args=(theirs, work, folder, *arguments))
    process.start()
    theirs.close()
    life, killed = Life(), False
    # A message that the kill cut in half is an OSError.
    with ours, suppress(EOFError, OSError):
        while ours.poll(_HANG_S):
            life.hear(ours.recv())
            if kill_at and life.stage == kill_at[0] and not killed:
                time.sleep(kill_at[1])
                process.kill()
                killed = True
        life.failure = f"it hung in {life.stage}"
        process.kill()
    process.join()
    if process.exitcode and not (killed or life.failure):
        life.failure = f"it crashed in {life.stage}, with code {process.exitcode}"
    return life
