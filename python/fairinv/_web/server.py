"""The local server, which lets in only the browser that was given its address."""

from __future__ import annotations

import contextlib
import errno
import json
import os
import secrets
import socketserver
import threading
import traceback
import webbrowser
from collections.abc import Callable, Iterable
from importlib import resources
from typing import Any
from wsgiref.simple_server import WSGIRequestHandler, WSGIServer

import bottle

from .._planning.samples import BLANK, blank_workbook
from .._records.files.sheet import LARGEST_FILE
from .actions import Actions
from .views import refusal

#: Sent with every response, so that other sites cannot embed or read it, and nothing is cached.
_HEADERS = [
    (
        "Content-Security-Policy",
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src data:; connect-src 'self'; "
        "frame-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    ),
    ("X-Content-Type-Options", "nosniff"),
    ("Referrer-Policy", "same-origin"),
    ("Cross-Origin-Resource-Policy", "same-origin"),
    ("Cache-Control", "no-store"),
]
#: A sheet to print carries its own style, runs no script, and is shown in a frame of the app's page.
_SHEET_POLICY = (
    "default-src 'none'; style-src 'unsafe-inline'; img-src data:; base-uri 'none'; form-action 'none'; "
    "frame-ancestors 'self'"
)
_TYPES = {"html": "text/html", "css": "text/css", "js": "text/javascript", "json": "application/json"}
#: The limit in bytes on any request but an upload.
_LARGEST_MESSAGE = 1_000_000
#: The delay before quitting, in which the response is sent.
_SECONDS_TO_ANSWER = 0.3


class _Server(socketserver.ThreadingMixIn, WSGIServer):
    daemon_threads = True
    block_on_close = False
    request_queue_size = 64
    # On Windows this option would let another program share the port.
    allow_reuse_address = os.name != "nt"

    def server_bind(self) -> None:
        """Binds without looking up the computer's own name, which can wait half a minute on the network."""
        socketserver.TCPServer.server_bind(self)
        self.server_name, self.server_port = self.socket.getsockname()
        self.setup_environ()

    def handle_error(self, *_: Any) -> None:
        """Stays silent, since a browser may drop a connection at any time."""


class _Quiet(WSGIRequestHandler):
    timeout = 60

    def log_message(self, *_: Any) -> None:
        """Logs nothing, since addresses hold the token and the names of files."""


def _body(limit: int) -> bytes:
    """Reads the request's body into memory. Bottle's own reader would write a large one to disk."""
    length = bottle.request.content_length
    if not 0 <= length <= limit:
        raise bottle.HTTPResponse({"error": f"That is too large: the limit is {limit // 10**6} MB."}, 413)
    content: bytes = bottle.request.environ["wsgi.input"].read(length)
    if len(content) < length:
        raise ValueError("the upload was cut short; try again")
    return content


def _routes(actions: Actions, quit_app: Callable[[], None]) -> Any:
    app = bottle.Bottle()
    folder = resources.files(__package__).joinpath("static")
    pages = {file.name: file.read_bytes() for file in folder.iterdir()}

    def send(name: str, content: bytes) -> bytes:
        bottle.response.content_type = f"{_TYPES[name.rpartition('.')[2]]}; charset=utf-8"
        return content

    def page(name: str = "index.html") -> bytes:
        if name not in pages:
            bottle.abort(404)
        return send(name, pages[name].replace(b"{{largest}}", b"%d" % LARGEST_FILE))

    def download(job: str, name: str) -> bytes:
        try:
            content = actions.download(job, name)
        except ValueError:
            bottle.abort(404)
        bottle.response.set_header("Content-Disposition", f'attachment; filename="{name}"')
        return send(name, content)

    def sheet(name: str) -> bytes:
        try:
            content = actions.sheet(name)
        except ValueError:
            bottle.abort(404)
        bottle.response.set_header("Content-Security-Policy", _SHEET_POLICY)
        return send("sheet.html", content)

    def blank() -> bytes:
        bottle.response.content_type = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
        bottle.response.set_header("Content-Disposition", f'attachment; filename="{BLANK}"')
        return blank_workbook()

    def leave() -> dict[str, Any]:
        _body(_LARGEST_MESSAGE)
        # The answer has to get out first.
        threading.Timer(_SECONDS_TO_ANSWER, quit_app).start()
        return {}

    def act(name: str) -> dict[str, Any]:
        # A refused file is an ordinary answer, which the page shows.
        try:
            if name == "upload":
                return actions.upload(bottle.request.query.getunicode("name", "records"), _body(LARGEST_FILE))
            if name not in actions.BY_MESSAGE:
                bottle.abort(404)
            answer: dict[str, Any] = getattr(actions, name)(**json.loads(_body(_LARGEST_MESSAGE)))
            return answer
        except bottle.HTTPResponse:
            raise
        except Exception as error:
            if not isinstance(error, ValueError | TypeError | MemoryError):
                traceback.print_exc()
            return refusal(error)

    app.route(f"/{BLANK}", "GET", blank)
    app.route("/quit", "POST", leave)
    app.route(["/", "/<name>"], "GET", page)
    app.route("/plans/<job>/<name>", "GET", download)
    app.route("/sheets/<name>", "GET", sheet)
    app.route("/<name>", "POST", act)
    return app


def _guarded(app: Any, port: int, token: str) -> Callable[..., Iterable[bytes]]:
    """Wraps the app so that it serves only requests with the token and a local host and origin."""
    hosts = {f"{name}:{port}".removesuffix(":80") for name in ("127.0.0.1", "localhost")}

    def guard(environ: dict[str, Any], start_response: Callable[..., Any]) -> Iterable[bytes]:
        def start(status: str, headers: list[tuple[str, str]], *rest: Any) -> Any:
            own = dict(headers)
            return start_response(status, headers + [pair for pair in _HEADERS if pair[0] not in own], *rest)

        host = environ.get("HTTP_HOST")
        (given, slash, path) = environ.get("PATH_INFO", "")[1:].partition("/")
        # Another site can point its own name at this address, or post to it from a page of its own.
        ours = host in hosts and environ.get("HTTP_ORIGIN", f"http://{host}") == f"http://{host}"
        if not (ours and secrets.compare_digest(given.encode(errors="replace"), token.encode())):
            start("403 Forbidden", [("Content-Type", "text/plain")])
            return [b"Open the whole address that fairinv app printed.\n"]
        if not slash:
            start("302 Found", [("Location", f"/{token}/")])
            return []
        environ["PATH_INFO"] = f"/{path}"
        answer: Iterable[bytes] = app(environ, start)
        return answer

    return guard


def serve(port: int, browser: bool) -> None:
    """Runs the app until it is quit. Port 0 takes a free one."""
    try:
        server = _Server(("127.0.0.1", port), _Quiet)
    except OSError as error:
        why = f"cannot be used ({error.strerror})"
        if error.errno == errno.EADDRINUSE:
            why = "is in use by another program"
        raise ValueError(
            f"port {port} {why}; pass another --port, or leave it out to take a free one"
        ) from None
    token = secrets.token_urlsafe(24)
    actions = Actions()
    server.set_app(_guarded(_routes(actions, server.shutdown), server.server_port, token))
    address = f"http://127.0.0.1:{server.server_port}/{token}/"
    with server, contextlib.suppress(KeyboardInterrupt):
        print(
            f"fairinv is at {address}\nYour records stay on this computer. To stop, press Quit on the page, "
            "or Ctrl-C here.",
            flush=True,
        )
        if browser:
            threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
        server.serve_forever()
    actions.stop()
