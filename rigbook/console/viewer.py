"""The person at one browser tab."""

from dataclasses import dataclass

from daq.errors import InputError


@dataclass(frozen=True)
class Viewer:
    can_change: bool

    def require_change(self) -> None:
        """Call it first in every handler that changes anything: a hidden button is no lock."""
        if not self.can_change:
            raise InputError("This browser has a view-only token, which cannot change anything.")
