"""The page's buttons, texts and plots. Words go only into text fields, which know no markup."""

from __future__ import annotations

import collections
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

GOAL, OBSTACLE = "sets a goal", "drops an obstacle"
WEAKEN, REPAIR, ENABLE, CLEAR = "Weaken the drive", "Repair", "Drive on", "Remove dropped ones"
FAULTS = {
    "Halve": "{kind: steer_gain, value: 0.5}",
    "Bias": "{kind: steer_bias, value: 0.08}",
    "Reverse": "{kind: steer_reversed}",
    "Jam": "{kind: steer_jam}",
    WEAKEN: "{kind: drive_gain, value: 0.6}",
}
_BUTTONS = {"Steering": [*FAULTS][:-1], "Car": [WEAKEN, REPAIR, ENABLE], "Obstacles": [CLEAR]}
_GAINS = {"steer_gain": "Steering gain (1/m)", "drive_gain": "Drive gain"}
_SPAN, _ROWS = 20.0, 600  # s that a plot shows, and the rows that it keeps for that
_RED = "#cf222e"


class Panel:
    """Calls `pressed` with a button's label, on a thread of the server's."""

    def __init__(self, gui: Any, scenario: str, pressed: Callable[[str], None]) -> None:
        self._texts = {
            name: gui.add_text(name, "", disabled=True, multiline=name in ("Reason", "Planner"))
            for name in ("Scenario", "State", "Reason", "Planner", "Declared")
        }
        self.say(Scenario=scenario, Declared="no fault")
        self._click = gui.add_dropdown("A click", (GOAL, OBSTACLE))
        for title, labels in _BUTTONS.items():
            group = gui.add_button_group(title, labels)
            group.on_click(lambda event: pressed(event.target.value))
        self._plots = {name: _Plot(gui, title) for name, title in _GAINS.items()}

    @property
    def click(self) -> str:
        """What a click on the ground does."""
        return str(self._click.value)

    def say(self, **texts: str) -> None:
        """Fill in fields by their labels."""
        for name, text in texts.items():
            self._texts[name].value = text

    def plot(self, row: Mapping[str, float]) -> None:
        """Add one instant, given by the names of the trace's columns."""
        for name, plot in self._plots.items():
            plot.add(row["t"], row[f"true_{name}"], row[name], row[f"{name}_error"])


class _Plot:
    """A learned gain between its 99% bounds, and the true one."""

    def __init__(self, gui: Any, title: str) -> None:
        self._rows: collections.deque[tuple[float, ...]] = collections.deque(maxlen=_ROWS)
        lines: tuple[dict[str, Any], ...] = (
            {"label": "time (s)"},
            {"label": "true", "stroke": "black", "dash": (5, 4)},
            {"label": "learned", "stroke": _RED, "width": 2},
            *({"label": label, "stroke": f"{_RED}50"} for label in ("low", "high")),
        )
        self._handle = gui.add_uplot(
            (np.array([-_SPAN, 0.0]), *np.zeros((len(lines) - 1, 2))),
            tuple({**line, "points": {"show": False}} for line in lines),
            title=title,
            bands=({"series": (4, 3), "fill": f"{_RED}25"},),
            scales={"x": {"time": False, "range": (-_SPAN, 0.0)}},
            legend={"live": False},
            height=190,
        )

    def add(self, t: float, true: float, learned: float, error: float) -> None:
        most = 2.5 * max(abs(true), 0.4)  # the first bounds would flatten all that follows
        self._rows.append(
            (t, true, *np.clip((learned, learned - error, learned + error), -most, most))
        )
        rows = np.array([row for row in self._rows if row[0] >= t - _SPAN])
        self._handle.data = rows[:, 0] - t, *rows[:, 1:].T
