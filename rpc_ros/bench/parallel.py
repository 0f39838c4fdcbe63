"""Running many drives on all cores, with a progress bar."""

from __future__ import annotations

import multiprocessing
import os
import signal
from collections.abc import Callable, Sequence
from typing import TypeVar

from rpc_ros.progress_bar import ProgressBar

T = TypeVar("T")


def cores() -> int:
    """Return how many cores this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def run_all(label: str, jobs: Sequence[Callable[[], T]]) -> list[T]:
    """Return each job's result, in order. Jobs must be picklable, as partials of functions are."""
    results: list[T] = []
    context = multiprocessing.get_context("spawn")  # solvers' threads do not survive a fork
    with (
        context.Pool(max(1, min(cores(), len(jobs))), _ignore_interrupts) as pool,
        ProgressBar(label) as bar,
    ):
        for result in pool.imap(_call, jobs):
            results.append(result)
            bar.show(len(results) / len(jobs), f"{len(results)} of {len(jobs)}")
    return results


def _ignore_interrupts() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent ends the pool


def _call(job: Callable[[], T]) -> T:
    return job()
