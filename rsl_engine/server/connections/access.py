"""Who may ask: this machine alone, or the holders of named tokens."""

import hashlib
import hmac
import ipaddress
import re
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path

from starlette.datastructures import Headers
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from rsl_engine.base.errors import InputError
from rsl_engine.base.system_errors import system_cause
from rsl_engine.base.words import tr
from rsl_engine.server.connections.roles import ROLES, Holder
from rsl_engine.server.refusals import Refusal, language_of

SHORTEST_TOKEN = 20
_TOKEN = re.compile(rf"[!-~]{{{SHORTEST_TOKEN},}}")
_HOST = re.compile(r"(?:\[([0-9a-f:.]+)\]|([0-9a-z.]+))(?::[0-9]{1,5})?")
_FORWARDING = ("forwarded", "x-forwarded-for", "x-forwarded-host", "x-real-ip")

_SECURITY_HEADERS = [
    (
        b"content-security-policy",
        b"default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data:; "
        b"connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    ),
    (b"x-content-type-options", b"nosniff"),
    (b"cross-origin-resource-policy", b"same-origin"),
    (b"cache-control", b"no-store"),
]
_NOT_LOCAL = tr(
    "without tokens this service answers only its own machine, as localhost and with no proxy between"
)
_FOREIGN_PAGE = tr("requests from the pages of other sites are refused")
_NO_TOKEN = tr("send a valid token, as the header `Authorization: Bearer TOKEN`")


class Tokens:
    """Each client's name and roles by its token. No message shows a token."""

    def __init__(self, tokens: Mapping[str, str], roles: Mapping[str, str | Iterable[str]]) -> None:
        if stray := sorted(roles.keys() - tokens.keys()):
            raise InputError(tr("`{name}` has a role but no token").format(name=stray[0]))
        self._roles = {name: _checked_roles(name, given) for name, given in roles.items()}
        if not tokens:
            raise InputError(tr("there are no tokens. Give at least one, as a line NAME = TOKEN."))
        self._names: dict[bytes, str] = {}
        for name, token in tokens.items():
            if not name.strip():
                raise InputError(tr("a token has no name"))
            if not _TOKEN.fullmatch(token):
                raise InputError(
                    tr(
                        "the token of `{name}` should have {count} or more Latin letters, digits or signs."
                        ' Make one with: python -c "import secrets; print(secrets.token_urlsafe())"'
                    ).format(name=name, count=SHORTEST_TOKEN)
                )
            if (other := self._names.setdefault(_digest(token), name)) != name:
                raise InputError(
                    tr("`{first}` and `{second}` have the same token. Give each its own.").format(
                        first=other, second=name
                    )
                )

    def holder(self, token: str) -> Holder | None:
        """Digests are of one length, and all are compared, so the time taken tells nothing of a token."""
        given = _digest(token)
        names = [name for known, name in self._names.items() if hmac.compare_digest(known, given)]
        return Holder(names[0], self._roles.get(names[0], ())) if names else None


def _checked_roles(name: str, given: str | Iterable[str]) -> tuple[str, ...]:
    """A wrong role is not repeated: it may be the second half of a token."""
    roles = tuple(role.lower() for role in ([given] if isinstance(given, str) else given))
    if not roles or not ROLES.keys() >= set(roles):
        raise InputError(
            tr("the token of `{name}` has an unknown role. Choose from: {roles}.").format(
                name=name, roles=", ".join(ROLES)
            )
        )
    return roles


def _digest(token: str) -> bytes:
    return hashlib.sha256(token.encode()).digest()


def read_tokens(path: Path) -> tuple[dict[str, str], dict[str, list[str]]]:
    """The tokens and the roles, by name, from lines `NAME = TOKEN ROLE...`.

    Roles may be left out. Blank lines and those that start with # are passed over.
    """
    try:
        lines = path.read_text("utf-8-sig").splitlines()
    except OSError as error:
        # The path is not repeated: by a slip it may be a token.
        raise InputError(
            tr("cannot read the file of tokens: {cause}").format(cause=system_cause(error))
        ) from None
    except UnicodeError:
        raise InputError(tr("{path} is not UTF-8 text. Save it as UTF-8.").format(path=path)) from None
    tokens: dict[str, str] = {}
    roles: dict[str, list[str]] = {}
    for number, line in enumerate(map(str.strip, lines), 1):
        if line and not line.startswith("#"):
            name, _, token = map(str.strip, line.partition("="))
            if not name or not token.strip("="):
                raise InputError(
                    tr("{path}:{line}: write each line as NAME = TOKEN").format(path=path, line=number)
                )
            if name in tokens:
                raise InputError(
                    tr("{path}:{line}: `{name}` has a token already").format(
                        path=path, line=number, name=name
                    )
                )
            tokens[name], *rest = token.split(maxsplit=1)
            if rest:
                roles[name] = rest[0].replace(",", " ").split()
    return tokens, roles


def is_loopback(host: str) -> bool | None:
    """None for what is not an IP address."""
    try:
        address = ipaddress.ip_address(host)
    except ValueError:
        return None
    return (getattr(address, "ipv4_mapped", None) or address).is_loopback


class AccessMiddleware:
    """Checks every request before its route. Only the `public` paths, which hold no data, need no token."""

    def __init__(self, app: ASGIApp, tokens: Tokens | None, public: Collection[str], lang: str) -> None:
        self._app, self._tokens, self._public, self._lang = app, tokens, public, lang

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                message["headers"] = [*message.get("headers", ()), *_SECURITY_HEADERS]
            await send(message)

        try:
            scope["rsl.public"] = scope["path"].removeprefix(scope.get("root_path", "")) in self._public
            scope["rsl.holder"] = holder = self._admit(scope)
            scope["rsl.operator"] = holder and holder.name
        except Refusal as refusal:
            challenge = {"WWW-Authenticate": "Bearer"} if refusal.status == 401 else None
            await refusal.reply(language_of(scope, self._lang), challenge)(scope, receive, send_with_headers)
        else:
            await self._app(scope, receive, send_with_headers)

    def _admit(self, scope: Scope) -> Holder | None:
        """None only on a public path, for a request without a valid token."""
        headers = Headers(scope=scope)
        host = headers.get("host", "").lower()
        if self._tokens is None and not _is_local(scope, headers, host):
            raise Refusal(403, _NOT_LOCAL, "Host")
        if any(o.lower() not in (f"http://{host}", f"https://{host}") for o in headers.getlist("origin")):
            raise Refusal(403, _FOREIGN_PAGE, "Origin")
        if self._tokens is None:
            return Holder()
        scheme, _, token = headers.get("authorization", "").partition(" ")
        holder = self._tokens.holder(token.strip()) if scheme.lower() == "bearer" else None
        if holder is None and not scope["rsl.public"]:
            raise Refusal(401, _NO_TOKEN, "Authorization")
        return holder


def _is_local(scope: Scope, headers: Headers, host: str) -> bool:
    """A site whose name was pointed at loopback shows in Host; a proxy shows in the headers that it adds."""
    match, client = _HOST.fullmatch(host), scope.get("client")
    return (
        match is not None
        and (match[2] == "localhost" or bool(is_loopback(match[1] or match[2])))
        and not (client and is_loopback(client[0]) is False)
        and not any(name in headers for name in _FORWARDING)
    )
