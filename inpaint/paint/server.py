"""The page's server. It answers only this machine, and only those who know its token."""

import json
import re
import secrets
import socketserver
from concurrent.futures import CancelledError
from contextlib import suppress
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from importlib.resources import files
from typing import Any

from inpaint.errors import InpaintError, internal_error
from inpaint.paint.album import Album
from inpaint.paint.editing import edit, encode
from inpaint.paint.words import for_page
from inpaint.paint.workbench import Reply, Request

LARGEST_REQUEST = 8 << 20  # bytes: hours of strokes
_TYPES = {"html": "text/html", "css": "text/css", "js": "text/javascript"}
# Any port, since an SSH tunnel may change it. Another name would be a page that rebound its own to this address.
_HOST = re.compile(r"(127\.0\.0\.1|localhost|\[::1\])(:\d{1,5})?")
_TILE = re.compile(r"tiles/(\d{1,9})/((?:before|after|layer)-[0-9a-f]{1,32}-\d{1,9})/(\d{1,2})/(\d{1,6})/(\d{1,6})")
_THUMBNAIL = re.compile(r"thumbnails/(\d{1,9})")
_ACTIONS = ("show", "edit", "encode", "look", "wait", "solve", "save", "cancel", "progress", "decide")
_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "default-src 'self'; img-src 'self' data:; base-uri 'none'; frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


class Server(socketserver.ThreadingTCPServer):
    daemon_threads, request_queue_size = True, 64  # a view asks for dozens of tiles at once
    # On Windows this would let another program take the port over.
    allow_reuse_address = hasattr(socketserver, "ForkingMixIn")

    def __init__(self, album: Album, port: int) -> None:
        super().__init__(("127.0.0.1", port), _Handler)
        self.album, self.token = album, secrets.token_urlsafe(24)
        self.address = f"http://127.0.0.1:{self.server_address[1]}/{self.token}/"
        self.pages = {each.name: each for each in (files("inpaint.paint") / "page").iterdir()}


class _Handler(BaseHTTPRequestHandler):
    server: Server
    timeout = 30  # seconds, so that a silent client cannot hold a thread

    def log_message(self, format: str, *arguments: Any) -> None:
        pass  # a log would show the token

    def handle(self) -> None:
        with suppress(ConnectionError):  # the page was closed
            super().handle()

    def _send(self, body: bytes, kind: str, status: HTTPStatus = HTTPStatus.OK) -> None:
        self.send_response(status)
        for name, value in {**_HEADERS, "Content-Type": kind, "Content-Length": str(len(body))}.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)

    def _reply(self, reply: Reply, status: HTTPStatus = HTTPStatus.OK) -> None:
        self._send(json.dumps(reply).encode(), "application/json", status)

    def _refuse(self, status: HTTPStatus, message: str | None = None) -> None:
        self._reply({"error": message or status.phrase}, status)

    def _route(self) -> str | None:
        """What follows the token, or None if the request was refused."""
        host, (token, slash, route) = self.headers.get("Host", ""), self.path[1:].partition("/")
        is_local = _HOST.fullmatch(host) and self.headers.get("Origin", f"http://{host}") == f"http://{host}"
        if is_local and slash and secrets.compare_digest(token.encode(), self.server.token.encode()):
            return route
        self._refuse(HTTPStatus.FORBIDDEN, "Open the whole address that `inpaint paint` printed.")
        return None

    def do_GET(self) -> None:
        if (route := self._route()) is None:
            return
        if (page := self.server.pages.get(route or "index.html")) is not None:
            self._send(page.read_bytes(), f"{_TYPES[page.name.rpartition('.')[2]]}; charset=utf-8")
        elif route == "album":
            self._reply(self.server.album.describe())
        elif content := self._image(route):
            self._send(content, "image/png")
        else:
            self._refuse(HTTPStatus.NOT_FOUND)

    def _image(self, route: str) -> bytes | None:
        with suppress(LookupError, InpaintError):  # the page hears why when it asks to show the file
            if tile := _TILE.fullmatch(route):
                return self.server.album.workbench(int(tile[1])).pyramid(tile[2]).tile(*map(int, tile.groups()[2:]))
            if thumbnail := _THUMBNAIL.fullmatch(route):
                return self.server.album.thumbnail(int(thumbnail[1]))
        return None

    def do_POST(self) -> None:
        if (route := self._route()) is None:
            return
        length = self.headers.get("Content-Length", "")
        if route not in _ACTIONS:
            self._refuse(HTTPStatus.NOT_FOUND)
        elif self.headers.get_content_type() != "application/json":
            self._refuse(HTTPStatus.UNSUPPORTED_MEDIA_TYPE)
        elif not re.fullmatch(r"[0-9]{1,12}", length):
            self._refuse(HTTPStatus.LENGTH_REQUIRED)
        elif int(length) > LARGEST_REQUEST:
            self._refuse(HTTPStatus.REQUEST_ENTITY_TOO_LARGE, "That stroke is too long. Paint it in parts.")
        else:
            self._act(route, self.rfile.read(int(length)))

    def _answer(self, action: str, request: Request) -> Reply:
        if action == "decide":
            return self.server.album.decide(request)
        bench = self.server.album.workbench(request.get("item", 0))
        if action in ("edit", "encode"):
            return (edit if action == "edit" else encode)(bench, request)
        return dict(getattr(bench, action)(request))

    def _act(self, action: str, body: bytes) -> None:
        try:
            request = {**json.loads(body)}
        except (ValueError, TypeError, RecursionError):
            self._refuse(HTTPStatus.BAD_REQUEST)
            return
        try:
            reply = self._answer(action, request)
        except CancelledError:
            self._reply({"cancelled": True})
        except InpaintError as error:
            self._refuse(HTTPStatus.UNPROCESSABLE_ENTITY, for_page(error.for_command))
        except MemoryError:
            self._refuse(HTTPStatus.INSUFFICIENT_STORAGE, "Out of memory. Paint a smaller area at a time.")
        except Exception as error:  # a bug must not cost the strokes
            self._refuse(HTTPStatus.INTERNAL_SERVER_ERROR, internal_error(error))
        else:
            self._reply(reply)
