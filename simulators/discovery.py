"""Finds models and emulators by name, among our modules and other packages' entry points."""

import pkgutil
from importlib import import_module
from importlib.metadata import entry_points
from typing import Any

from daq.errors import SettingError
from daq.settings import suggest


def find(kind: str, name: object, key: tuple[str, ...]) -> Any:
    """The class that simulates `name`. `kind` is "model" or "emulator".

    A module of ours gives it as MODEL or EMULATOR; an entry point names the class itself.
    """
    package = import_module(f"simulators.{kind}s")
    ours = {module.name for module in pkgutil.iter_modules(package.__path__)}
    if (module_name := str(name).replace("-", "_")) in ours:
        return getattr(import_module(f"{package.__name__}.{module_name}"), kind.upper())
    theirs = entry_points(group=f"rigbook.{kind}s")
    if str(name) in theirs.names:
        return theirs[str(name)].load()
    remedy = suggest(str(name), ours | theirs.names)
    raise SettingError(key, f'the simulator has no {kind} for "{name}". {remedy}')
