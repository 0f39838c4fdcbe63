"""Recording a path by driving it."""

from __future__ import annotations

import itertools
import math
import pathlib
from typing import Any, TextIO

from std_srvs.srv import SetBool

from rpc_ros.errors import InputError
from rpc_ros.nodes.base import BaseNode
from rpc_ros.nodes.localisation.whereabouts import Whereabouts
from rpc_ros.rigid import Rigid

_SPACING = 0.1  # m between points, so that a car at rest adds none


class Tracer:
    """Serves `~/record`. Each row is on disk at once, and no file is ever overwritten."""

    def __init__(self, node: BaseNode, where: Whereabouts, file: str, frame: str) -> None:
        self._node, self._where, self._frame = node, where, frame
        self._wanted = pathlib.Path(file).expanduser().absolute()
        self._stream: TextIO | None = None
        self._last, self._rows = (-math.inf, math.inf, math.inf), 0  # its time, x and y
        node.create_service(SetBool, "~/record", self._serve)

    def note(self) -> None:
        """Take the latest odometry, if it is recording."""
        if self._stream is None:
            return
        try:
            t, (x, y, yaw), v = self._place()
            if (moved := math.dist((x, y), self._last[1:])) >= _SPACING:
                if not v or not math.isfinite(v):
                    v = moved / (t - self._last[0]) if self._rows and t > self._last[0] else 0.0
                self._stream.write(f"{x:.4f},{y:.4f},{math.remainder(yaw, math.tau):.4f},{v:.3f}\n")
                self._last, self._rows = (t, x, y), self._rows + 1
        except (InputError, OSError) as error:
            self._node.remind(f"the recording has a gap: {error}")

    def close(self) -> str:
        """End the recording, and say what became of it."""
        stream, self._stream = self._stream, None
        if stream is None:
            raise InputError("nothing is being recorded")
        stream.close()
        return f"wrote {self._rows} points to {stream.name}"

    def _place(self) -> tuple[float, Rigid, float | None]:
        t, pose, v, _ = self._where.measurement()
        frame = self._frame or self._where.frame or ""
        return t, (self._where.correction(frame, "the recording") or Rigid()).pose(*pose), v

    def _serve(self, request: Any, response: Any) -> Any:
        try:
            response.message = self._open() if request.data else self.close()
            response.success = True
        except (InputError, OSError) as error:
            response.message = str(error)
        self._node.get_logger().info(response.message)
        return response

    def _open(self) -> str:
        if self._stream is None:
            self._place()
            wanted = self._wanted
            others = (wanted.with_stem(f"{wanted.stem}_{n}") for n in itertools.count(2))
            file = next(each for each in itertools.chain([wanted], others) if not each.exists())
            self._stream = file.open("x", buffering=1, encoding="utf-8")
            self._stream.write("x,y,yaw,velocity\n")
            self._last, self._rows = (-math.inf, math.inf, math.inf), 0
        return f"recording to {self._stream.name}"
