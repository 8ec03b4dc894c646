"""Opening an HDF5 file so that a write which fails raises where it is made."""

import os
from pathlib import Path

import h5py


def open_writable(path: Path, *, new: bool) -> h5py.File:
    access = h5py.h5p.create(h5py.h5p.FILE_ACCESS)
    # The 1.8 file format is the one that every HDF5 reader in use knows.
    access.set_libver_bounds(h5py.h5f.LIBVER_V18, h5py.h5f.LIBVER_V18)
    # HDF5 would hold a small dataset back until it is closed. h5py closes it in a destructor,
    # which swallows a full disk's error and leaves a handle that later crashes the process.
    access.set_sieve_buf_size(0)
    name = os.fsencode(path)
    if not new:
        return h5py.File(h5py.h5f.open(name, h5py.h5f.ACC_RDWR, fapl=access))
    creation = h5py.h5p.create(h5py.h5p.FILE_CREATE)
    creation.set_obj_track_times(False)
    return h5py.File(h5py.h5f.create(name, h5py.h5f.ACC_TRUNC, fapl=access, fcpl=creation))
