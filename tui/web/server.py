"""textual-serve on loopback, behind a secret token and an Origin check.

Whoever opens the websocket can read and write the user's files. Other local users lack the token, which is the first
segment of every path: a cookie would also be sent to their servers on other ports. Other web pages fail the Origin
check, and a name that was rebound to 127.0.0.1 fails the Host check.
"""

import copy
import os
import secrets
import socket
from collections.abc import Awaitable, Callable

import aiohttp_jinja2
import jinja2
from aiohttp import web
from textual_serve.server import Server

from epiterm.core.base.errors import EpitermError

HOST = "127.0.0.1"
_LOOPBACK_NAMES = (HOST, "localhost")
_TOKEN_BYTES = 32
_SHUTDOWN_SECONDS = 1
_RESPONSE_HEADERS = {
    "Referrer-Policy": "no-referrer",  # a Referer header could carry the token
    # The page loads nothing from elsewhere, such as textual-serve's font, and no other page may frame it.
    "Content-Security-Policy": "default-src 'self' 'unsafe-inline' data: blob:; frame-ancestors 'none'",
}

type Handler = Callable[[web.Request], Awaitable[web.StreamResponse]]


def _is_same_origin(request: web.Request) -> bool:
    """Any port is allowed in Host, since an SSH tunnel may change it. Browsers omit Origin when they navigate."""
    is_loopback = request.host.partition(":")[0] in _LOOPBACK_NAMES
    return is_loopback and request.headers.get("Origin") in (None, f"http://{request.host}")


async def _add_response_headers(request: web.Request, response: web.StreamResponse) -> None:
    response.headers.update(_RESPONSE_HEADERS)


class ExplorerServer(Server):
    """Runs the shell command `command` for each page that opens."""

    def __init__(self, command: str) -> None:
        super().__init__(command, HOST, title="epiterm")
        self._token = secrets.token_urlsafe(_TOKEN_BYTES)

    @web.middleware
    async def _authorize_request(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        token = request.raw_path.removeprefix("/").partition("/")[0]
        if not (token.isascii() and secrets.compare_digest(token, self._token)):
            raise web.HTTPForbidden(text="Missing or wrong token: open the whole URL that 'epiterm serve' printed.")
        if not _is_same_origin(request):
            raise web.HTTPForbidden(text="Cross-origin request refused.")
        return await handler(request)

    async def _render_index(self, request: web.Request) -> web.StreamResponse:
        """Link to the host and port that the browser used, which `_authorize_request` has checked."""
        server = copy.copy(self)
        server.public_url = f"http://{request.host}"
        return await server.handle_index(request)

    def _create_application(self) -> web.Application:
        application = web.Application(middlewares=[self._authorize_request])
        aiohttp_jinja2.setup(application, loader=jinja2.FileSystemLoader(self.templates_path))
        prefix = f"/{self._token}"
        application.router.add_get(f"{prefix}/", self._render_index)
        application.router.add_get(f"{prefix}/ws", self.handle_websocket, name="websocket")
        application.router.add_static(f"{prefix}/static", self.statics_path, name="static")
        application.on_response_prepare.append(_add_response_headers)
        return application

    def run_until_interrupted(self, port: int, announce_url: Callable[[str], None]) -> None:
        """Listen on `port`, or on any free port if it is 0, and pass the URL to `announce_url`."""
        try:
            listener = socket.create_server((HOST, port))
        except OSError as error:
            reason = os.strerror(error.errno or 0)
            raise EpitermError(f"cannot listen on port {port}: {reason}. Choose another with --port.") from None
        with listener:
            announce_url(f"http://{HOST}:{listener.getsockname()[1]}/{self._token}/")
            web.run_app(self._create_application(), sock=listener, shutdown_timeout=_SHUTDOWN_SECONDS, print=None)
