"""Libraries that are installed only for the features that need them."""

import importlib
from types import ModuleType

from daq.errors import InputError


def import_extra(module: str, extra: str) -> ModuleType:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise InputError(
            f"This needs {module}, which is not installed ({error}). "
            f'In your clone of Rigbook, run: pip install ".[{extra}]"'
        ) from None
