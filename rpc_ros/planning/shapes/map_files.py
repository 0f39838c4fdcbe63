"""Reading map_server's YAML file and image, by its own rules."""

from __future__ import annotations

import os
import pathlib
import warnings
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from rpc_ros.arrays import Array
from rpc_ros.errors import InputError
from rpc_ros.params import REQUIRED, Checked, describe, from_mapping, near_miss, param
from rpc_ros.planning.shapes.grid import LETHAL, MAX_CELLS, Grid, check_size
from rpc_ros.textfiles import read_yaml

_BITS = {"0": "false", "1": "true"}
_BAND = 1 << 20  # pixels that are converted at a time


@dataclass(frozen=True)
class MapFile(Checked):
    """The keys of a map's YAML file."""

    image: str = param(REQUIRED, "The image, relative to this file")
    resolution: float = param(REQUIRED, "A pixel's side", "m", 1e-4, 100.0)
    origin: tuple[float, float, float] = param(REQUIRED, "x, y and yaw of the lower left corner")
    occupied_thresh: float = param(REQUIRED, "Darker than this is occupied", "", 0.0, 1.0)
    free_thresh: float = param(REQUIRED, "Lighter than this is free", "", 0.0, 1.0)
    negate: bool = param(REQUIRED, "Whether white is occupied")
    mode: str = param("trinary", "How shades are read", choices=("trinary", "scale", "raw"))

    def check(self) -> None:
        """Refuse thresholds that overlap."""
        if self.free_thresh > self.occupied_thresh:
            raise InputError("free_thresh must not be above occupied_thresh")


def load_map(file: str | os.PathLike[str], *, unknown_is_free: bool = False) -> Grid:
    """Read a map that map_server would read.

    Args:
        file: the YAML file.
        unknown_is_free: whether unknown cells, and all beyond the map, may be driven on.

    Raises:
        InputError: naming the file and the cause.
    """
    try:
        keys = _keys(read_yaml(file))
        image = pathlib.Path(file).expanduser().parent / os.path.expanduser(keys.image)
        return Grid(_read_cells(image, keys)[::-1], keys.resolution, keys.origin, unknown_is_free)
    except InputError as error:
        raise InputError(f"map file {os.fspath(file)}: {error}") from None


def _keys(data: object) -> MapFile:
    if isinstance(data, Mapping):  # other tools add keys of their own, which map_server ignores
        known = describe(MapFile)
        data = {key: value for key, value in data.items() if key in known or near_miss(key, known)}
        for key in data.keys() & {"negate", "mode"}:
            data[key] = _BITS.get(text := str(data[key]).lower(), text)
    return from_mapping(MapFile, data)


def _read_cells(file: pathlib.Path, keys: MapFile) -> Array:
    from PIL import Image

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", Image.DecompressionBombWarning)  # ours is stricter
            with Image.open(file) as image:
                check_size(*image.size)
                clear = "A" in image.getbands() or "transparency" in image.info
                deep = image.mode.startswith("I")
                mode = image.mode if deep or (image.mode == "L" and not clear) else "RGB"
                pixels = np.asarray(image.convert(mode + "A" * (clear and not deep)))
    except InputError:
        raise
    except Image.DecompressionBombError:
        raise InputError(f"its image has more cells than the limit of {MAX_CELLS:,}") from None
    except (OSError, ValueError, SyntaxError) as error:
        cause = getattr(error, "strerror", None) or "it is cut off, or not an image"
        raise InputError(f"cannot read its image {file}: {cause}") from None
    bands = np.array_split(np.atleast_3d(pixels), min(len(pixels), 1 + pixels.size // _BAND))
    return np.vstack([_occupancy(band / (65535.0 if deep else 255.0), keys) for band in bands])


def _occupancy(pixels: Array, keys: MapFile) -> Array:
    """Turn channels from 0 to 1 into cells. In trinary mode opacity counts as one more colour."""
    shade = (pixels if keys.mode == "trinary" else pixels[..., :3]).mean(axis=2)
    if keys.mode == "raw":
        percent = np.round(255.0 * shade)
        return np.where(percent <= LETHAL, percent, -1).astype(np.int8)
    dark, low, high = shade if keys.negate else 1.0 - shade, keys.free_thresh, keys.occupied_thresh
    between = np.rint(LETHAL * (dark - low) / max(high - low, 1e-9)) if keys.mode == "scale" else -1
    cells = np.where(dark > high, LETHAL, np.where(dark < low, 0, between)).astype(np.int8)
    if keys.mode == "scale" and pixels.shape[2] == 4:
        cells[pixels[..., 3] < 1.0] = -1
    return cells
