"""Checks an HDF5 file for data that it names but does not hold."""

import math
from pathlib import Path
from typing import Any

import h5py

from daq.errors import InputError

# Deflate packs at most about 1,030 to 1.
_MOST_PACKING = 1100
_SMALL_BYTES = 2**26


def check_self_contained(path: Path, file: Any) -> None:
    """Refuses links to other files, and datasets far larger than the file could hold."""
    most_bytes = _SMALL_BYTES + _MOST_PACKING * file.id.get_filesize()

    def fault(name: str, link: Any) -> str | None:
        elsewhere = f'"{name}" is a link to data elsewhere, which is not followed'
        if not isinstance(link, h5py.HardLink):
            return elsewhere
        if not isinstance(node := file[name], h5py.Dataset):
            return None
        if node.external or node.is_virtual:
            return elsewhere
        size = max(node.size or 0, math.prod(node.chunks or ())) * node.dtype.itemsize
        return f'"{name}" declares more data than the file can hold' if size > most_bytes else None

    if found := file.visititems_links(fault):
        raise InputError(f"{path}: {found}. Use the session as Rigbook wrote it.")
