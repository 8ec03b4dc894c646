"""Who may reach the console, and who may change things through it."""

import ipaddress
import re
import secrets
import socket
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, TypeAlias

from daq.errors import InputError

TOKEN_VARIABLE = "RIGBOOK_CONSOLE_TOKEN"
VIEW_TOKEN_VARIABLE = "RIGBOOK_CONSOLE_VIEW_TOKEN"
_TOKEN = re.compile(r"[A-Za-z0-9_.~-]{16,256}")
_HOST_HEADER = re.compile(r"(?:\[([0-9a-f:.]+)\]|([a-z0-9_.-]+))(?::\d{1,5})?")

Role: TypeAlias = Literal["operator", "viewer"]
TOKEN_VARIABLES: dict[Role, str] = {"operator": TOKEN_VARIABLE, "viewer": VIEW_TOKEN_VARIABLE}


@dataclass(frozen=True)
class Access:
    host: str = "127.0.0.1"
    # With no tokens, whoever reaches the console is an operator.
    tokens: Mapping[Role, str] = field(default_factory=dict, repr=False)
    names: Sequence[str] = ()

    def __post_init__(self) -> None:
        if not self.tokens and not is_loopback(self.host):
            raise InputError(
                f"--host {self.host} would let other computers move the rigs, so it needs a "
                f"token. Add --tokens, or set {TOKEN_VARIABLE}."
            )

    def role_of(self, token: str) -> Role | None:
        if not self.tokens:
            return "operator"
        offered = token.encode(errors="replace")
        matches = [
            role
            for role, known in self.tokens.items()
            if secrets.compare_digest(offered, known.encode())
        ]
        return matches[0] if matches else None

    def answers_to(self, host_header: str) -> bool:
        """Any other name may be another site's, pointed at this PC to get round the browser."""
        match = _HOST_HEADER.fullmatch(host_header.lower())
        if not match:
            return False
        name = match[1] or match[2]
        if is_loopback(name) or name in map(str.lower, self.names):
            return True
        if is_loopback(self.host):
            return False
        return bool(_address(name)) or name in (self.host.lower(), socket.gethostname().lower())


def read_tokens(environment: Mapping[str, str], generate: bool) -> dict[Role, str]:
    tokens: dict[Role, str] = {}
    for role, variable in TOKEN_VARIABLES.items():
        if variable in environment:
            if not _TOKEN.fullmatch(environment[variable]):
                raise InputError(
                    f"{variable} must be 16 to 256 letters, digits or _ . ~ - characters. "
                    "Change it, or unset it and add --tokens."
                )
            tokens[role] = environment[variable]
        elif generate:
            tokens[role] = secrets.token_urlsafe(24)
    if len(set(tokens.values())) < len(tokens):
        raise InputError(f"{VIEW_TOKEN_VARIABLE} equals {TOKEN_VARIABLE}. Give each its own value.")
    return tokens


def is_loopback(host: str) -> bool:
    address = _address(host)
    return address.is_loopback if address else host.lower() == "localhost"


def _address(host: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.ip_address(host)
    except ValueError:
        return None
