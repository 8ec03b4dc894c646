"""The keys of a Logix device's table."""

import re
from typing import Self

from pydantic import Field, field_validator, model_validator

from daq.polled import EndpointSettings, SignalSettings

PORT = 44818

_NAME = r"[A-Za-z_][\w:]{0,99}(?:\[(?:0|[1-9]\d{0,8})(?:,(?:0|[1-9]\d{0,8})){0,2}\])?"
_TAG = re.compile(rf"{_NAME}(?:\.{_NAME})*(?:\.\d\d?)?", re.ASCII)
_HOP = re.compile(r"(\d+),(\d+(?:\.\d+){3}|\d+)(?:,|$)")


class LogixSignal(SignalSettings):
    tag: str

    @field_validator("tag")
    @classmethod
    def _one_tag(cls, written: str) -> str:
        tag = re.sub(r",\s+", ",", written.strip())
        # Logix Designer shows a program's tag as \Main.Speed.
        tag = re.sub(r"^\\", "Program:", tag)
        if not _TAG.fullmatch(tag):
            raise ValueError(
                f'"{written}" is no tag, such as Current, Program:Main.Speed, Stands[2].Current '
                "or Status.3."
            )
        return tag

    @property
    def word(self) -> str:
        """The tag without the number of a bit."""
        return re.sub(r"\.\d+$", "", self.tag)

    @property
    def bit(self) -> int | None:
        last = self.tag.rpartition(".")[2]
        return int(last) if last.isdigit() else None


class LogixSettings(EndpointSettings):
    slot: int | None = Field(None, ge=0, le=255)
    route: str | None = None
    signals: dict[str, LogixSignal] = Field(min_length=1)

    @field_validator("route")
    @classmethod
    def _check_route(cls, written: str) -> str:
        route = "".join(written.split())
        valid = (
            1 <= int(port) <= 14 and all(int(part) <= 255 for part in link.split("."))
            for port, link in _HOP.findall(route)
        )
        if not route or _HOP.sub("", route) or not all(valid):
            raise ValueError(
                "must be pairs of a port and a slot or IP address, as in the path of a MSG "
                f'instruction: "1,3,2,192.0.2.7,1,0", not "{written}".'
            )
        return route

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if self.slot is not None and self.route is not None:
            raise ValueError("slot and route are both set. Keep one: a route ends with the slot.")
        return self

    @property
    def hops(self) -> list[tuple[int, int | str]]:
        pairs = _HOP.findall(self.route or f"1,{self.slot or 0}")
        return [(int(port), link if "." in link else int(link)) for port, link in pairs]
