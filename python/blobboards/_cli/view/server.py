"""Serves the page to this machine alone, or with a token to a network."""

from __future__ import annotations

import asyncio
import ipaddress
import json
import secrets
import socket
import threading
import webbrowser
from collections.abc import Awaitable, Callable
from contextlib import suppress
from functools import partial
from importlib.resources import files

from aiohttp import web

from ..._binding.errors import FileError
from ..outputs.records import plain
from .session import Session

_LOOPBACK = "127.0.0.1"
_PAGES = {
    "": ("page.html", "text/html"),
    "page.js": ("page.js", "text/javascript"),
    "page.css": ("page.css", "text/css"),
}
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src data:; base-uri 'none'; frame-ancestors 'none'",
    "Referrer-Policy": "no-referrer",  # the address may hold the token
    "X-Content-Type-Options": "nosniff",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cache-Control": "no-store",
}

Handler = Callable[[web.Request], Awaitable[web.StreamResponse]]


def _application(session: Session, port: int, token: str) -> web.Application:
    """Without a token, another site could reach the page by pointing a name of its own at this machine."""
    root, one_at_a_time = f"/{token}/" if token else "/", asyncio.Lock()

    @web.middleware
    async def guard(request: web.Request, handler: Handler) -> web.StreamResponse:
        host, start = request.headers.get("Host", ""), request.raw_path[: len(root)].encode(errors="replace")
        is_ours = (
            secrets.compare_digest(start, root.encode())
            if token
            else host in (f"{_LOOPBACK}:{port}", f"localhost:{port}")
        )
        if not is_ours or request.headers.get("Origin", f"http://{host}") != f"http://{host}":
            raise web.HTTPForbidden(text="Use the address that `blobboards view` printed.")
        response = await handler(request)
        response.headers.update(_HEADERS)
        return response

    async def get(request: web.Request) -> web.Response:
        if (name := request.match_info["name"]) in _PAGES:
            body = (files(__package__) / _PAGES[name][0]).read_bytes()
            return web.Response(body=body, content_type=_PAGES[name][1], charset="utf-8")
        if name == "state":
            async with one_at_a_time:
                state = await asyncio.to_thread(session.state, request.query.get("seen", ""))
            return web.json_response(state, dumps=partial(json.dumps, default=plain))
        if (data := session.file(name)) is None:
            raise web.HTTPNotFound
        return web.Response(body=data, headers={"Content-Disposition": f'attachment; filename="{name}"'})

    async def post(request: web.Request) -> web.Response:
        return web.Response(status=204 if session.act(request.match_info["name"]) else 404)

    application = web.Application(middlewares=[guard], client_max_size=1024)
    application.add_routes([web.get(root + "{name:.*}", get), web.post(root + "{name}", post)])
    return application


async def _run(session: Session, listener: socket.socket, token: str, announce: Callable[[], None]) -> None:
    runner = web.AppRunner(
        _application(session, listener.getsockname()[1], token), access_log=None, shutdown_timeout=0.5
    )
    await runner.setup()
    try:
        await web.SockSite(runner, listener).start()
        announce()
        while session.player.is_alive():
            await asyncio.sleep(0.1)
    finally:
        await runner.cleanup()


def serve(session: Session, host: str | None, port: int, opens_browser: bool) -> None:
    """Until Ctrl-C, or until the source fails."""
    try:
        family = socket.AF_INET6 if ":" in (host or "") else socket.AF_INET
        listener = socket.create_server((host or _LOOPBACK, port), family=family)
    except OSError as error:
        raise FileError(f"cannot listen on {host or _LOOPBACK}, port {port}: {error.strerror}") from None
    token, (own, port, *_) = secrets.token_urlsafe(16) if host else "", listener.getsockname()
    name = socket.gethostname() if ipaddress.ip_address(own).is_unspecified else f"[{own}]" if ":" in own else own
    address = f"http://{name}:{port}/" + f"{token}/" * bool(token)

    def announce() -> None:
        print(address, flush=True)
        if opens_browser:  # a browser in the terminal would not return
            threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()

    with listener, suppress(KeyboardInterrupt):
        asyncio.run(_run(session, listener, token, announce))
