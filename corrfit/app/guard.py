"""Let only the user's own browser tab reach the workbench.

The workbench is served below /TOKEN/, so that each page, file, upload and socket carries the
token. A cookie would not do: browsers send it to every port of the same host.
"""

from __future__ import annotations

import secrets
from urllib.parse import parse_qs

from starlette.datastructures import MutableHeaders
from starlette.responses import PlainTextResponse, RedirectResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

HOST = "127.0.0.1"
_REFUSAL = 'Open the whole address that "corrfit open" printed.'
# Vue compiles its templates in the browser, so it needs inline scripts and eval.
_POLICY = (
    "default-src 'self'; script-src 'self' 'unsafe-inline' 'unsafe-eval'; "
    "style-src 'self' 'unsafe-inline'; img-src 'self' data:; font-src 'self' data:; "
    "connect-src 'self' ws://{host}; frame-ancestors 'none'; form-action 'none'; base-uri 'none'"
)


class Guard:
    """Wraps an ASGI application, and refuses a wrong token, Host or Origin."""

    def __init__(self, app: ASGIApp, token: str, port: int) -> None:
        self.app = app
        self._token = token
        names = (HOST, "localhost")
        self._hosts = {f"{name}:{port}" for name in names} | set(names if port == 80 else ())

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            return await self.app(scope, receive, send)
        host = self._find_own_host(scope)

        async def send_with_policy(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                headers["Content-Security-Policy"] = _POLICY.format(host=host)
                headers["Referrer-Policy"] = "same-origin"
                headers["X-Content-Type-Options"] = "nosniff"
            await send(message)

        given = parse_qs(scope["query_string"].decode("latin-1")).get("token", [""])[0]
        if host and self._is_token(scope["path"][1:].partition("/")[0]):
            await self.app(scope, receive, send_with_policy)
        elif scope["type"] == "websocket":
            await send({"type": "websocket.close", "code": 1008})
        elif host and scope["path"] == "/" and self._is_token(given):
            await RedirectResponse(f"/{self._token}/", 303)(scope, receive, send_with_policy)
        else:
            await PlainTextResponse(_REFUSAL, 403)(scope, receive, send)

    def _is_token(self, text: str) -> bool:
        return secrets.compare_digest(text.encode(errors="replace"), self._token.encode())

    def _find_own_host(self, scope: Scope) -> str:
        """The Host header, if it names this server and no other site made the request."""
        hosts, origins = (
            [value.decode("latin-1").lower() for key, value in scope["headers"] if key == name]
            for name in (b"host", b"origin")
        )
        is_own = len(hosts) == 1 and hosts[0] in self._hosts
        return hosts[0] if is_own and set(origins) <= {f"http://{hosts[0]}"} else ""
