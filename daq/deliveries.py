"""Devices that give whole files rather than samples: a watched folder, a profilometer."""

from abc import ABC, abstractmethod
from dataclasses import dataclass


@dataclass(frozen=True)
class Delivery:
    name: str
    content: bytes


class FileSource(ABC):
    @abstractmethod
    async def take(self) -> tuple[Delivery, ...]:
        """Wait for the next measurement, starting it if the device can. Each is given once.

        It is one complete file, with those beside it that differ only in their suffix.
        """
