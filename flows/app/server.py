"""The app, and its server on loopback."""

import os
import secrets
import socket
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import import_module

import uvicorn
from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse, Response
from starlette.exceptions import HTTPException

from contracts.errors import Refusal, RunError, UsageError
from contracts.language import Message
from flows.app.guards import guard
from flows.app.site import Forbidden, Site, Visit
from flows.operation.processes import LOOPBACK
from warehouse.lab import Lab

ROUTES = ("starting", "adding", "setting", "approving", "deciding", "using", "report")
"""Modules of flows.app.routes. The last takes any name that the others leave."""
USUAL_PORT = 8725
SHORTEST_TOKEN = 32


def create_app(site: Site) -> FastAPI:
    app = FastAPI(openapi_url=None, redirect_slashes=False)
    app.state.site = site
    app.middleware("http")(guard)
    for name in ROUTES:
        app.include_router(import_module(f"flows.app.routes.{name}").router)
    for kind in (UsageError, Refusal, RunError, OSError, HTTPException, RequestValidationError):
        app.add_exception_handler(kind, _show_error)
    return app


def _show_error(request: Request, error: Exception) -> Response:
    """An action's page shows the text beside its form, so that nothing typed is lost."""
    visit, said = Visit(request), error
    status = 403 if isinstance(error, Forbidden) else 400 if isinstance(error, UsageError | Refusal) else 500
    if isinstance(error, HTTPException):
        status = error.status_code
        said = UsageError(Message("there is no such page.") if status == 404 else error.detail)
    elif isinstance(error, RequestValidationError):
        fields = [str(one["loc"][-1]) for one in error.errors()]
        status, said = 400, UsageError(Message("these are missing or cannot be read: {}. Fill them in.", fields))
    text = visit.words.sentence(said)
    if request.method != "GET" or request.url.path.startswith("/api/"):
        return JSONResponse({"error": text}, status)
    return visit.page("error.html", status, error=text)


@contextmanager
def running_app(lab: Lab, port: int | None = None) -> Iterator[Site]:
    """It serves in a thread. On the way out, a run that it has started is left to finish."""
    if lab.root.exists():
        lab.require()
    with _listening(port) as listener:
        site = _site(lab, listener.getsockname()[1])
        config = uvicorn.Config(
            create_app(site), log_level="warning", proxy_headers=False, server_header=False, ws="none", lifespan="off",
            timeout_graceful_shutdown=5,
        )  # fmt: skip
        server = uvicorn.Server(config)
        thread = threading.Thread(target=server.run, args=([listener],), daemon=True)
        thread.start()
        try:
            while not server.started:
                if not thread.is_alive():
                    raise RunError("The app's server did not start. See the lines above.")
                time.sleep(0.02)
            yield site
        finally:
            server.should_exit = True
            thread.join()
            site.waiting.close()
            site.runner.wait()


def _listening(port: int | None) -> socket.socket:
    for one in [USUAL_PORT, 0] if port is None else [port]:
        with suppress(OSError, OverflowError):
            return socket.create_server((LOOPBACK, one))
    raise UsageError(f"port {port} cannot be used. Choose another with --port.")


def _site(lab: Lab, port: int) -> Site:
    settings = lab.settings().app
    if settings.proxy_url is None:
        return Site(lab, secrets.token_urlsafe(SHORTEST_TOKEN), port)
    token = os.environ.get(settings.token_env, "")
    if len(token) < SHORTEST_TOKEN or not token.isascii():
        raise UsageError(
            f"behind a proxy, the environment variable {settings.token_env} must hold the token that the proxy sends: "
            f"at least {SHORTEST_TOKEN} random letters and digits."
        )
    return Site(lab, token, port, settings.proxy_url, settings.user_header)
