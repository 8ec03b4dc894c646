"""Which files of a folder are new, and which of those have stopped changing. No I/O."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import PurePath

from daq.drivers.folder.disk import Stamp, matches

Listing = Mapping[str, Stamp]


class Ledger:
    def __init__(self, patterns: Sequence[str], settle_s: float, old: Listing) -> None:
        self._patterns = patterns
        self._settle_s = settle_s
        # Kept when a file vanishes, since an unmounted share can look like an empty folder.
        self._handled = dict(old)
        self._new: dict[str, Stamp] = {}
        self._unchanged_since_s: dict[str, float] = {}
        self._settled: set[str] = set()

    def observe(self, listing: Listing, now_s: float) -> list[str]:
        """Returns the wanted files that had settled, and were overwritten before being taken."""
        new = {name: stamp for name, stamp in listing.items() if self._handled.get(name) != stamp}
        changed = {name for name, stamp in new.items() if self._new.get(name) != stamp}
        overwritten = [n for n in changed & self._settled if self._wants(n) and self._new[n].size]
        since_s = {n: now_s if n in changed else self._unchanged_since_s[n] for n in new}
        self._settled = {name for name in new if now_s - since_s[name] >= self._settle_s}
        self._new, self._unchanged_since_s = new, since_s
        return sorted(overwritten)

    def start_settling_again(self) -> None:
        """Time in which the folder could not be seen says nothing about its files."""
        self._new, self._settled = {}, set()

    def ready(self) -> list[Listing]:
        """Measurements, oldest first, up to the first one that is still being written."""
        ready: list[Listing] = []
        for group in sorted(self._groups(), key=lambda group: (max(group.values()), min(group))):
            if not self._settled.issuperset(group):
                break
            filled = {name: stamp for name, stamp in group.items() if stamp.size}
            if any(map(self._wants, filled)):
                ready.append(filled)
        return ready

    def mark_handled(self, files: Listing) -> None:
        self._handled.update(files)
        for name in files:
            self._new.pop(name, None)
            self._settled.discard(name)

    def _groups(self) -> Iterator[Listing]:
        by_stem: dict[str, dict[str, Stamp]] = {}
        for name in sorted(self._new, key=lambda name: (not self._wants(name), name)):
            by_stem.setdefault(_stem(name), {})[name] = self._new[name]
        return (group for group in by_stem.values() if any(map(self._wants, group)))

    def _wants(self, name: str) -> bool:
        return matches(name, *self._patterns)


def _stem(name: str) -> str:
    # "trace.001" and "trace.002" are two measurements, not one in two formats.
    path = PurePath(name)
    return name if path.suffix[1:].isdigit() else path.stem
