"""A viser server that only this machine can reach."""

from __future__ import annotations

import contextlib
import io
import os
import socket
from collections.abc import Iterator
from typing import Any

from rpc_ros.errors import SetupError

HOST = "127.0.0.1"
_PANEL = 440  # pixels


@contextlib.contextmanager
def serve(port: int) -> Iterator[Any]:
    """Serve on this port and no other; 0 takes any that is free."""
    try:
        import viser
    except ImportError as error:
        raise SetupError(
            f'the live page needs {error.name}: run pip install ".[view]" in a clone'
        ) from None

    class Private(viser.ViserServer):
        def request_share_url(self, verbose: bool = True) -> None:
            """Open no public tunnel. A client can ask for one even where the button is hidden."""

    try:  # viser would move on to the next port in silence
        socket.create_server((HOST, port)).close()
    except OSError as error:
        cause = os.strerror(error.errno or 0).lower()
        raise SetupError(f"cannot serve on port {port}: {cause}; give --view another") from None
    with contextlib.redirect_stdout(io.StringIO()):  # it prints whatever `verbose` says
        server = Private(HOST, port, label="rpc_ros", verbose=False)
    try:
        server.gui.configure_theme(show_logo=False, show_share_button=False)
        server.gui.main_panel.dock_right()
        server.gui.main_panel.set_width(_PANEL)
        yield server
    finally:
        with contextlib.redirect_stdout(io.StringIO()):
            server.stop()
