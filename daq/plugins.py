"""Finds drivers and rigs by name: our own by module, other people's by entry point."""

import importlib
import pkgutil
from dataclasses import dataclass
from importlib.metadata import entry_points
from typing import Any

from daq.errors import SettingError
from daq.settings import suggest


@dataclass(frozen=True)
class Plugins:
    package: str
    attribute: str
    group: str
    subpackages_only: bool = False

    def names(self) -> list[str]:
        return sorted({*self._own(), *entry_points(group=self.group).names})

    def load(self, name: str, key: tuple[str, ...]) -> Any:
        """The plug-in that the setting at `key` names."""
        if module := self._own().get(name):
            return getattr(importlib.import_module(module), self.attribute)
        for entry in entry_points(group=self.group, name=name):
            return entry.load()
        raise SettingError(key, f'there is no {key[-1]} "{name}". {suggest(name, self.names())}')

    def _own(self) -> dict[str, str]:
        modules = pkgutil.iter_modules(importlib.import_module(self.package).__path__)
        return {
            module.name.replace("_", "-"): f"{self.package}.{module.name}"
            for module in modules
            if module.ispkg or not self.subpackages_only
        }


DRIVERS = Plugins("daq.drivers", "DRIVER", "rigbook.drivers")
