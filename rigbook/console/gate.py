"""Applies the access rules to every HTTP request and WebSocket, before anything else sees it."""

from urllib.parse import quote

from starlette.datastructures import MutableHeaders
from starlette.exceptions import HTTPException
from starlette.requests import HTTPConnection
from starlette.responses import PlainTextResponse, RedirectResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from rigbook.console.access import Access
from rigbook.console.context import MAX_UPLOAD_BYTES

ROLE_KEY = "rigbook.role"
_LARGEST_BODY = MAX_UPLOAD_BYTES + 2**16  # room for the form around the file
_TOO_LARGE = f"An upload may be {MAX_UPLOAD_BYTES // 2**20} MiB at most."
_COOKIE_DAYS = 30
_SOCKET_PATH = "/_nicegui_ws/"
# Vue compiles its templates in the browser, which takes inline scripts and eval.
_PAGE_POLICY = (
    "default-src 'self' data: blob:; script-src 'self' 'unsafe-inline' 'unsafe-eval'; "
    "style-src 'self' 'unsafe-inline'; object-src 'none'; base-uri 'none'; "
    "form-action 'self'; frame-ancestors 'self'"
)


class Gate:
    def __init__(self, app: ASGIApp, access: Access, port: int) -> None:
        self.app, self._access = app, access
        self._cookie = f"rigbook-{port}"  # browsers share cookies between a host's ports

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            await self.app(scope, receive, send)
            return
        # NiceGUI would load its scripts from wherever this header points.
        scope["headers"] = [pair for pair in scope["headers"] if pair[0] != b"x-forwarded-prefix"]
        answer = self._own_answer(HTTPConnection(scope))
        if scope["type"] == "http":
            await (answer or self.app)(scope, _limited(receive), _with_policy(send))
        elif answer:
            await send({"type": "websocket.close", "code": 1008})
        else:
            await self.app(scope, receive, send)

    def _own_answer(self, request: HTTPConnection) -> Response | None:
        """A refusal or a sign-in; None lets the request through."""
        if not self._access.answers_to(request.headers.get("host", "")):
            return PlainTextResponse(
                "The console does not answer to this name. Start it with --allow-name NAME.", 403
            )
        if _from_another_site(request):
            return PlainTextResponse("The console takes no requests from other sites.", 403)
        method = request.scope.get("method")
        signing_in = self._access.tokens and method == "GET" and "token" in request.query_params
        token = request.query_params["token"] if signing_in else request.cookies.get(self._cookie)
        role = self._access.role_of(token or "")
        if role is None:
            return PlainTextResponse(
                "This console needs a token. Open its address with /?token=TOKEN at the end.", 401
            )
        if signing_in:
            return self._signed_in(request)
        only_reads = method in ("GET", "HEAD") or request.scope["path"].startswith(_SOCKET_PATH)
        if role != "operator" and not only_reads:
            return PlainTextResponse("A view-only token cannot change anything.", 403)
        length = request.headers.get("content-length", "")
        if length.isdecimal() and int(length) > _LARGEST_BODY:
            return PlainTextResponse(_TOO_LARGE, 413)
        request.scope[ROLE_KEY] = role
        return None

    def _signed_in(self, request: HTTPConnection) -> Response:
        """Moves the token from the address bar into a cookie."""
        path = "/" + quote(request.scope["path"].lstrip("/"))
        query = request.url.remove_query_params("token").query
        response = RedirectResponse(f"{path}?{query}" if query else path, 303)
        response.set_cookie(
            self._cookie,
            request.query_params["token"],
            max_age=_COOKIE_DAYS * 86_400,
            httponly=True,
            samesite="lax",
        )
        return response


def _from_another_site(request: HTTPConnection) -> bool:
    headers = request.headers
    if "origin" in headers:
        own = [f"{scheme}://{headers['host']}".lower() for scheme in ("http", "https")]
        return headers["origin"].lower() not in own
    # Images, scripts and frames are fetched with no Origin. A plain link may lead here.
    foreign = headers.get("sec-fetch-site") in ("cross-site", "same-site")
    return foreign and headers.get("sec-fetch-dest") != "document"


def _limited(receive: Receive) -> Receive:
    """Counts the body as it comes, since a request need not declare its length."""
    received = 0

    async def counting() -> Message:
        nonlocal received
        message = await receive()
        received += len(message.get("body", b""))
        if received > _LARGEST_BODY:
            raise HTTPException(413, _TOO_LARGE)
        return message

    return counting


def _with_policy(send: Send) -> Send:
    async def sending(message: Message) -> None:
        if message["type"] == "http.response.start":
            headers = MutableHeaders(scope=message)
            headers.setdefault("Content-Security-Policy", _PAGE_POLICY)
            headers["X-Frame-Options"] = "SAMEORIGIN"
            headers["X-Content-Type-Options"] = "nosniff"
            headers["Referrer-Policy"] = "same-origin"
        await send(message)

    return sending
