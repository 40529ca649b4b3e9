"""The application: its pages, and who may see them."""

import hashlib
import ipaddress
import secrets
from collections.abc import Awaitable, Callable, Collection
from importlib.resources import files
from pathlib import Path

from fastapi import FastAPI, Request, Response
from fastapi.middleware.gzip import GZipMiddleware
from fastapi.responses import FileResponse, JSONResponse, RedirectResponse
from fastapi.staticfiles import StaticFiles

from pyranode.errors import PyranodeError
from pyranode.service.web import api, metrics, report
from pyranode.service.web.fleet import Fleet
from pyranode.store.db.database import Database, StoreError
from pyranode.store.read import stations
from pyranode.version import __version__

_STATIC = Path(__file__).with_name("static")
_COOKIE = "pyranode"
_HEADERS = {
    # Plotly writes styles inline, and draws some images from data.
    "Content-Security-Policy": "default-src 'self'; style-src 'self' 'unsafe-inline'; "
    "img-src 'self' data: blob:",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
}


def _is_local_name(host: str | None) -> bool:
    try:
        return host == "localhost" or ipaddress.ip_address(host or "").is_loopback
    except ValueError:
        return False


def _turned_away(request: Request, token: str | None) -> Response | None:
    """Return the response that stops a request, or None if it may pass.

    /healthz always passes. Otherwise, with no token set, only requests addressed to loopback do. A
    right token in the address is answered with a redirect that moves it into a cookie.
    """
    if request.url.path == "/healthz":
        return None
    if token is None:
        # Another site's page could otherwise reach us by pointing its own name at loopback.
        if _is_local_name(request.url.hostname):
            return None
        return JSONResponse({"detail": "Use localhost, or set PYRANODE_TOKEN."}, 403)

    def digest(text: str) -> str:
        return hashlib.sha256(text.encode()).hexdigest()

    def matches(given: str) -> bool:
        return secrets.compare_digest(given.encode(), digest(token).encode())

    bearer = request.headers.get("authorization", "").removeprefix("Bearer ")
    if matches(digest(bearer)) or matches(request.cookies.get(_COOKIE, "")):
        return None
    if matches(digest(request.query_params.get("token", ""))):
        query = request.url.remove_query_params("token").query
        response = RedirectResponse(
            "/" + request.url.path.lstrip("/\\") + "?" * bool(query) + query
        )
        response.set_cookie(_COOKIE, digest(token), 365 * 86400, httponly=True, samesite="lax")
        return response
    detail = "Add ?token=TOKEN to the address once, or send Authorization: Bearer TOKEN."
    return JSONResponse({"detail": detail}, 401, {"WWW-Authenticate": "Bearer"})


def create_app(db: Database, token: str | None, muted: Collection[str] = ()) -> FastAPI:
    # FastAPI's own documentation pages load their scripts from another host.
    app = FastAPI(title="pyranode", version=__version__, docs_url=None, redoc_url=None)
    app.state.fleet = fleet = Fleet(db, muted)
    app.include_router(api.router)
    app.include_router(report.router)
    app.add_middleware(GZipMiddleware, compresslevel=3)

    @app.middleware("http")
    async def guard(request: Request, rest: Callable[[Request], Awaitable[Response]]) -> Response:
        response = _turned_away(request, token) or await rest(request)
        response.headers.update(_HEADERS)
        response.headers.setdefault(
            "Cache-Control", "no-cache"
        )  # or old scripts outlive an upgrade
        return response

    @app.exception_handler(PyranodeError)
    def explain(_: Request, error: PyranodeError) -> Response:
        if isinstance(error, StoreError):
            return JSONResponse({"detail": "The store cannot be read just now."}, 503)
        return JSONResponse({"detail": str(error)}, 400)

    @app.head("/healthz", include_in_schema=False)  # as uptime monitors ask
    @app.get("/healthz", summary="Whether the store can be read")
    def healthz() -> dict[str, str]:
        stations.registered(db)
        return {"status": "ok"}

    @app.get("/metrics", summary="For Prometheus", response_class=Response)
    def prometheus() -> Response:
        return Response(
            metrics.exposition(fleet.states(None)), media_type="text/plain; version=0.0.4"
        )

    @app.get("/", include_in_schema=False)
    def fleet_page() -> Response:
        return FileResponse(_STATIC / "fleet.html")

    @app.get("/stations/{name}", include_in_schema=False)
    def station_page() -> Response:
        return FileResponse(_STATIC / "station.html")

    @app.get("/static/plotly.js", include_in_schema=False)
    def plotly() -> Response:
        path = str(files("plotly") / "package_data/plotly.min.js")
        return FileResponse(path, headers={"Cache-Control": "max-age=86400"})

    app.mount("/static", StaticFiles(directory=_STATIC))
    return app
