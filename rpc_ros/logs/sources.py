"""Opening a log of whichever kind it is."""

from __future__ import annotations

import pathlib

from rpc_ros.errors import InputError
from rpc_ros.logs.bag import SUFFIXES, BagLog, Topics
from rpc_ros.logs.events import Log
from rpc_ros.logs.table import TableLog


def open_log(name: str, topics: Topics) -> Log:
    """Return a folder or a file of a bag as that bag, and any other file as a table."""
    path = pathlib.Path(name).expanduser()
    path = path.parent if path.name == "metadata.yaml" else path
    if not path.exists():
        raise InputError("there is no such file or folder")
    if path.is_dir() and not (path / "metadata.yaml").exists():
        # A recorder that was killed leaves its file, but no metadata.
        files = sorted(file for file in path.iterdir() if file.suffix in SUFFIXES)
        if len(files) != 1:
            names = ", ".join(file.name for file in files)
            raise InputError(
                f"it has no metadata.yaml, so name one file: {names}"
                if files
                else "it is not a bag"
            )
        path = files[0]
    if path.is_file() and not path.stat().st_size:
        raise InputError("it is empty")
    if path.is_dir() or path.suffix in SUFFIXES:
        return BagLog(path, topics)
    if topics != Topics():
        raise InputError("the options for topics and scales go with a bag, not with a table")
    return TableLog(path)
