"""Turns a rig file's address into a VISA resource name."""

from urllib.parse import urlsplit

from daq.errors import SettingError


def resource_name(address: str) -> str:
    if "://" not in address and "::" in address:
        return address
    try:
        parts = urlsplit(address)
        if parts.scheme == "tcp" and parts.hostname and parts.port and ":" not in parts.hostname:
            return f"TCPIP::{parts.hostname}::{parts.port}::SOCKET"
    except ValueError:
        pass
    raise SettingError(
        ("address",),
        f'"{address}" is not an instrument\'s address. Write tcp://HOST:PORT (port 5025, or 5555 '
        "for Rigol), or a VISA resource name such as USB0::0x0957::0x2607::SERIAL::INSTR.",
    )
