"""Warnings about lines, gathered so that a thousand alike make one message."""

from collections import Counter

_NAMED = 5


class Remarks:
    def __init__(self) -> None:
        self._counts: Counter[str] = Counter()
        self._places: dict[str, list[str]] = {}

    def add(self, what: str, line: int, found: str = "") -> None:
        self._counts[what] += 1
        if self._counts[what] <= _NAMED:
            self._places.setdefault(what, []).append(
                f'{line} ("{found[:40]}")' if found else str(line)
            )

    def messages(self) -> list[str]:
        return [
            f"{what}: line{'s' * (count > 1)} {', '.join(self._places[what])}"
            + (f" and {count - _NAMED} more." if count > _NAMED else ".")
            for what, count in self._counts.items()
        ]
