"""Serve the workbench on the loopback address."""

from __future__ import annotations

import os
import secrets
import socket
from collections.abc import Callable
from contextlib import suppress

import uvicorn
from fastapi import FastAPI, Request
from fastapi.responses import JSONResponse
from nicegui import app, ui
from starlette.requests import ClientDisconnect

from corrfit.app.guard import HOST, Guard
from corrfit.app.session import Session
from corrfit.app.uploads import UploadTooLargeError, receive_files
from corrfit.app.views.page import ICON, show_page
from corrfit.errors import CorrfitError

_WATCH_SECONDS = 0.5


def serve(session: Session, port: int, on_ready: Callable[[str], None]) -> None:
    """Run until Ctrl-C. `on_ready` gets the address. A port of 0 takes any that is free."""
    listening = listen(port)
    port, token = listening.getsockname()[1], secrets.token_hex(20)
    app.on_startup(lambda: on_ready(f"http://{HOST}:{port}/?token={token}"))
    config = uvicorn.Config(
        Guard(_build_application(session, token), token, port),
        log_level="warning",
        proxy_headers=False,
        timeout_graceful_shutdown=2,
    )
    with listening, suppress(KeyboardInterrupt):
        uvicorn.Server(config).run([listening])
    session.stop_work()


def listen(port: int) -> socket.socket:
    try:
        return socket.create_server((HOST, port))
    except OSError as error:
        raise CorrfitError(
            f"cannot use the port {port} ({os.strerror(error.errno or 0)})",
            remedy="Choose another with --port, or leave --port out.",
        ) from None


def _build_application(session: Session, token: str) -> FastAPI:
    outer = FastAPI(openapi_url=None)

    @outer.post(f"/{token}/upload")
    async def upload(request: Request) -> JSONResponse:
        try:
            path = await receive_files(session.workspace, request.stream())
        except ClientDisconnect:
            return JSONResponse({}, 400)
        except CorrfitError as error:
            status = 413 if isinstance(error, UploadTooLargeError) else 400
            return JSONResponse({"error": str(error)}, status)
        return JSONResponse({"path": session.workspace.name(path)})

    @ui.page("/", response_timeout=30)
    def index() -> None:
        show_page(session)

    app.on_startup(session.refit)
    app.timer(_WATCH_SECONDS, session.watch_files)
    ui.run_with(
        outer,
        mount_path=f"/{token}",
        title="corrfit",
        favicon=ICON,
        language="en-US",
        tailwind=False,
        binding_refresh_interval=None,
        reconnect_timeout=30,
        gzip_middleware_factory=None,
        show_welcome_message=False,
    )
    return outer
