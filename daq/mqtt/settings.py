"""How to reach a broker, and the `[mqtt]` table."""

import ipaddress
import re
from typing import Annotated, Self
from urllib.parse import urlsplit

from pydantic import Field, field_validator, model_validator

from daq.settings import Seconds, Settings

# The emulator's address. It takes neither TLS nor a login, whatever the table says.
SIMULATOR_SCHEME = "simulator"
_PORTS = {"mqtt": 1883, "mqtts": 8883, SIMULATOR_SCHEME: 1883}


class BrokerSettings(Settings):
    address: str
    username: str | None = None
    password_env: str | None = None
    ca_file: str | None = None
    certificate_file: str | None = None
    key_file: str | None = None

    @field_validator("address")
    @classmethod
    def _check_address(cls, address: str) -> str:
        try:
            parts = urlsplit(address)
            fits = parts.scheme in _PORTS and parts.port != 0
            fits &= bool((parts.hostname or "").encode("idna"))
        except ValueError:
            fits = False
        if not fits or not re.fullmatch(r"\w+://[^\s/@?#]+/?", address):
            raise ValueError("write it as mqtt://HOST:PORT or, for TLS, mqtts://HOST:PORT.")
        return address

    @model_validator(mode="after")
    def _check_login(self) -> Self:
        if self.password_env and not self.username:
            raise ValueError("password_env needs a username. Add it.")
        if self.key_file and not self.certificate_file:
            raise ValueError("key_file needs a certificate_file. Add it.")
        if self.scheme == "mqtt" and (self.ca_file or self.certificate_file):
            raise ValueError("certificates need TLS. Begin the address with mqtts://.")
        return self

    @property
    def scheme(self) -> str:
        return urlsplit(self.address).scheme

    @property
    def host(self) -> str:
        return urlsplit(self.address).hostname or ""

    @property
    def port(self) -> int:
        return urlsplit(self.address).port or _PORTS[self.scheme]

    @property
    def on_this_pc(self) -> bool:
        try:
            return ipaddress.ip_address(self.host).is_loopback
        except ValueError:
            return self.host == "localhost"


class MqttSettings(BrokerSettings):
    station: str = ""  # the rig file's name, when left out
    prefix: str = "rigbook"
    live_every: Annotated[Seconds, Field(ge=0.05)] = 1.0
    heartbeat: Annotated[Seconds, Field(ge=0.05)] = 5.0
    publish_simulated: bool | None = None  # left out: only to a broker on this PC
