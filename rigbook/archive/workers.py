"""Runs jobs in other processes, here or on a Dask cluster. A crash costs only its own job."""

import multiprocessing
import os
import signal
import threading
from collections import deque
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import suppress
from typing import Any, TypeVar

from daq.errors import InputError
from daq.extras import import_extra

J = TypeVar("J")
R = TypeVar("R")
_CLUSTER_TIMEOUT_S = 30


def run_locally(
    work: Callable[[J], R], jobs: Sequence[J], workers: int
) -> Generator[tuple[J, R | BaseException]]:
    """Each worker is a pool of its own, as one death breaks a whole pool and names no job."""
    context = multiprocessing.get_context("spawn")
    lifeline, held_end = context.Pipe(duplex=False)
    waiting = deque(jobs)
    running: dict[Future[R], tuple[J, ProcessPoolExecutor]] = {}
    pools: list[ProcessPoolExecutor] = []

    def start_next(pool: ProcessPoolExecutor | None) -> None:
        while waiting:
            if pool is None:
                pools.append(pool := ProcessPoolExecutor(1, context, _prepare, (lifeline,)))
            try:
                future = pool.submit(work, waiting[0])
            except BrokenProcessPool:
                pool.shutdown()
                pool = None
            else:
                running[future] = waiting.popleft(), pool
                return

    try:
        for _ in range(workers):
            start_next(None)
        while running:
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                job, pool = running.pop(future)
                yield job, future.exception() or future.result()
                start_next(pool)
    finally:
        if running:
            held_end.close()
        for pool in pools:
            pool.shutdown(cancel_futures=True)
        held_end.close()
        lifeline.close()


def _prepare(lifeline: Any) -> None:
    """A worker leaves Ctrl-C to its parent, and ends when that lets go or dies."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(name, "1")  # the workers fill the cores already

    def watch() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv()
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def run_on_cluster(
    work: Callable[[J], R], jobs: Sequence[J], address: str
) -> Generator[tuple[J, R | BaseException]]:
    dask = import_extra("distributed", "cluster")
    try:
        client = dask.Client(address, timeout=_CLUSTER_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"--scheduler {address}: no Dask scheduler answers ({error}). Check the address."
        ) from None
    try:
        try:
            client.wait_for_workers(1, timeout=_CLUSTER_TIMEOUT_S)
        except TimeoutError:
            raise InputError(f"--scheduler {address}: it has no worker. Start one.") from None
        futures = dict(zip(client.map(work, jobs, pure=False), jobs, strict=True))
        for future in dask.as_completed(futures, loop=client.loop):
            job = futures.pop(future)
            try:
                outcome = future.result()
            except Exception as error:  # a killed worker or a lost scheduler
                outcome = error
            future.release()
            yield job, outcome
    finally:
        client.close()
