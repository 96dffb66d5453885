"""What every request must pass before the app sees it, and what every answer carries.

The Host check stops a page elsewhere from reaching loopback under its own name. The Origin check stops it from sending
a form here. The token stops other accounts on this machine.
"""

import secrets
from collections.abc import Awaitable, Callable
from urllib.parse import urlsplit

from fastapi import Request
from fastapi.responses import PlainTextResponse, RedirectResponse, Response

from contracts.language import Message
from flows.app.site import Site
from warehouse.sources import limits

TOKEN_HEADER = "X-Incerta-Token"
FORM_BYTES = 4 * limits.MIB
"""The most that a request may carry, unless it uploads files."""
UPLOAD_PATHS = ("/add/files", "/annotate")
POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'{}; img-src 'self' data: blob:; connect-src 'self'; "
    "form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
)
WITH_INLINE_STYLES = {"Content-Security-Policy": POLICY.format(" 'unsafe-inline'")}
"""For the pages with charts: the chart library styles them inline."""
_HEADERS = {
    "Content-Security-Policy": POLICY.format(""),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cache-Control": "no-store",
}


async def guard(request: Request, answer: Callable[[Request], Awaitable[Response]]) -> Response:
    site: Site = request.app.state.site
    if refusal := _refusal(site, request):
        response: Response = PlainTextResponse(site.lab.language().message(refusal[1]), refusal[0])
    elif not site.proxy_url and "token" in request.query_params:
        response = RedirectResponse("/", 303)  # which takes the token out of the address bar
        response.set_cookie(_cookie(site), site.token, httponly=True, samesite="strict")
    else:
        response = await answer(request)
    for name, value in _HEADERS.items():
        response.headers.setdefault(name, value)
    return response


def _cookie(site: Site) -> str:
    """A browser shares cookies between the ports of a host."""
    return f"incerta-{site.port}"


def _refusal(site: Site, request: Request) -> tuple[int, Message] | None:
    headers = request.headers
    if headers.get("host", "").lower() not in [urlsplit(origin).netloc for origin in site.origins]:
        return 421, Message("Incerta does not answer under that name. Use the address that it printed.")
    if site.proxy_url:
        token = headers.get(TOKEN_HEADER, "")
    else:
        token = request.query_params.get("token") or request.cookies.get(_cookie(site), "")
    if not secrets.compare_digest(token.encode(errors="replace"), site.token.encode()):
        return 401, Message(
            "This needs the address that Incerta printed when it started. Open that, or start it again."
        )
    if site.proxy_url:
        names = headers.getlist(site.user_header)
        if len(names) != 1 or not names[0].strip():
            return 401, Message("The proxy did not say who you are. It must send one header {}.", site.user_header)
        request.scope["person"] = _decoded(names[0]).strip()
    if request.method in ("GET", "HEAD"):
        return None
    if headers.get("origin") not in site.origins:
        return 403, Message("That request did not come from Incerta's own pages, so nothing was done.")
    most = limits.FILE_BYTES + limits.MIB if request.url.path in UPLOAD_PATHS else FORM_BYTES
    length = headers.get("content-length", "")
    if "transfer-encoding" in headers or not length.isdecimal():
        return 411, Message("That request does not say how long it is, so nothing was done.")
    if int(length) > most:
        return 413, Message("That is over {} MiB, the most that Incerta takes at once. Split it.", most // limits.MIB)
    return None


def _decoded(header: str) -> str:
    """Headers arrive as Latin-1, and a proxy passes a name on in the bytes that it was typed in."""
    try:
        return header.encode("latin-1").decode()
    except UnicodeError:
        return header
