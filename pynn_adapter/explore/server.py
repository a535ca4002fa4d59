"""Serves the page on loopback, to whoever knows its secret address and to nobody else."""

import asyncio
import gc
import logging
import os
import secrets
import signal
import sys
import threading
import webbrowser
from contextlib import ExitStack, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from bokeh.resources import Resources
from bokeh.server.server import BaseServer
from bokeh.server.tornado import BokehTornado
from bokeh.server.views.static_handler import StaticHandler
from tornado.httpserver import HTTPServer
from tornado.httputil import HTTPServerRequest
from tornado.ioloop import IOLoop
from tornado.netutil import bind_sockets
from tornado.web import RequestHandler

from pyhal.errors import PyHALError
from pynn_adapter.explore.explorer import Explorer
from pynn_adapter.explore.page import Page

_HOST = "127.0.0.1"
# Any port, so that a tunnel may end on another.
_OWN_NAMES = (_HOST, "localhost", "[::1]")


class _Refusal(RequestHandler):
    def prepare(self) -> None:
        self.set_status(403)
        self.set_header("Content-Type", "text/plain")
        self.finish("Open the whole address that pyhal explore printed.\n")


class _Application(BokehTornado):
    """The secret leads the path of every request. A cookie would also go to other local ports."""

    def find_handler(self, request: HTTPServerRequest, **options: Any) -> Any:
        own_page = f"http://{request.host}"
        given = "/".join(request.path.split("/")[:2])
        if (
            secrets.compare_digest(given.encode(errors="replace"), self.prefix.encode())
            and request.host_name in _OWN_NAMES
            and request.headers.get("Origin", own_page) == own_page
        ):
            return super().find_handler(request, **options)
        return self.get_handler_delegate(request, _Refusal)

    def resources(self, absolute_url: Any = None) -> Resources:
        """From here, whatever Bokeh's settings say, and without what the page does not use."""
        return Resources(
            "server",
            root_url=f"{self.prefix}/",
            path_versioner=StaticHandler.append_version,
            components=["bokeh", "bokeh-widgets"],
            log_level="warn",
        )

    def new_connection(self, protocol: Any, socket: Any, *arguments: Any) -> Any:
        # A message is several small writes, of which all but the first would wait 40 ms.
        socket.set_nodelay(True)
        return super().new_connection(protocol, socket, *arguments)

    def log_request(self, handler: RequestHandler) -> None:
        """A log would have the secret."""


async def serve(explorer: Explorer, port: int, *, open_browser: bool) -> None:
    """Until a signal ends it."""
    try:
        sockets = bind_sockets(port, _HOST)
    except OSError as error:
        raise PyHALError(f"cannot listen on port {port}: {error.strerror}") from None
    logging.getLogger("bokeh").setLevel(logging.ERROR)
    # It would take the place of the origins given here.
    os.environ.pop("BOKEH_ALLOW_WS_ORIGIN", None)

    def open_page(document: Any) -> None:
        Page(explorer, document)

    # find_handler is stricter about origins than Bokeh can be told to be.
    application = _Application(
        open_page, prefix=secrets.token_hex(16), extra_websocket_origins=["*"], use_index=False
    )
    http = HTTPServer(application, max_body_size=2**16)
    http.add_sockets(sockets)
    server = BaseServer(IOLoop.current(), application, http)
    work = asyncio.create_task(explorer.work())
    for name in ("SIGINT", "SIGTERM", "SIGHUP"):
        with suppress(AttributeError, NotImplementedError):
            number = getattr(signal, name)
            if name != "SIGHUP" or signal.getsignal(number) != signal.SIG_IGN:
                asyncio.get_running_loop().add_signal_handler(number, work.cancel)
    address = f"http://{_HOST}:{sockets[0].getsockname()[1]}{application.prefix}/"
    with ExitStack() as stack, suppress(asyncio.CancelledError):
        server.start()
        stack.callback(server.stop)
        gc.freeze()
        print(address, flush=True)
        if open_browser and _has_screen():
            _open(address, Path(stack.enter_context(TemporaryDirectory(prefix="pyhal-"))))
        await work


def _has_screen() -> bool:
    """Without one, Python would start a text browser in the terminal."""
    told = any(os.environ.get(name) for name in ("DISPLAY", "WAYLAND_DISPLAY", "BROWSER"))
    return told or sys.platform in ("darwin", "win32")


def _open(address: str, private_folder: Path) -> None:
    """Through a file, because every user can read a browser's command line."""
    file = private_folder / "explore.html"
    file.write_text(f'<!DOCTYPE html><meta http-equiv="refresh" content="0; url={address}">\n')
    threading.Thread(target=webbrowser.open, args=(file.as_uri(),), daemon=True).start()
