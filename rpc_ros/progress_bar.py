"""Progress on standard error, for work that turns out to take a while."""

from __future__ import annotations

import sys
import time

_WIDTH = 30


class ProgressBar:
    """A bar on a terminal, and an occasional line in a log. Quick work shows nothing."""

    def __init__(self, label: str) -> None:
        self._label = label
        self._terminal = sys.stderr.isatty()
        self._due = time.monotonic() + 1.5
        self._drawn = False

    def show(self, share: float, detail: str = "") -> None:
        """Report that `share` of the work, from 0 to 1, is done."""
        now = time.monotonic()
        if now < self._due:
            return
        self._due = now + (0.2 if self._terminal else 5.0)
        text = f"{self._label} [{'#' * round(share * _WIDTH):{_WIDTH}}] {share:4.0%} {detail}"
        print(
            f"\r\x1b[K{text:.100}" if self._terminal else text + "\n",
            end="",
            file=sys.stderr,
            flush=True,
        )
        self._drawn = self._terminal

    def __enter__(self) -> ProgressBar:
        return self

    def __exit__(self, *_: object) -> None:
        if self._drawn:
            print("\r\x1b[K", end="", file=sys.stderr, flush=True)
