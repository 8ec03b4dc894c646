"""The server against libmodbus, an independent implementation."""

import asyncio
import re
import sys

import pytest

LINKS = ["tcp://127.0.0.1:0"] + ([] if sys.platform == "win32" else ["COM3"])


@pytest.fixture(params=LINKS)
async def mbpoll(request, tool, stand):
    program = tool("mbpoll")
    address = (await stand(request.param, noise=0)).addresses["drive"]
    if address.startswith("tcp://"):
        link = ["-p", address.rpartition(":")[2], "127.0.0.1"]
    else:
        link = ["-m", "rtu", "-P", "none", address]

    async def run(options, *values):
        arguments = ["-0", "-1", "-o", "10", *options.split(), *link, *map(str, values)]
        process = await asyncio.create_subprocess_exec(
            program, *arguments, stdout=asyncio.subprocess.PIPE, stderr=asyncio.subprocess.STDOUT
        )
        return (await process.communicate())[0].decode()

    return run


def readings(output):
    return [int(value) for value in re.findall(r"^\[\d+\]:\s+(\d+)", output, re.MULTILINE)]


async def test_starts_the_drive_and_reads_it(mbpoll, clock):
    assert "Written 2 references" in await mbpoll("-r 0", 0x0476, 8000)
    assert "Written 1 references" in await mbpoll("-r 0", 0x047F)
    clock.time_s = 2.5
    assert readings(await mbpoll("-r 0 -c 5")) == [0x047F, 8000, 0, 0x0337, 8000]
    # At 300 rpm the idle curve gives 439.4 A, and U = 0.02·439.4 + 9.5·31.42 = 307.2 V.
    assert readings(await mbpoll("-t 3 -r 113 -c 3")) == [307, 0, 439]


async def test_undefined_address(mbpoll):
    assert "Illegal data address" in await mbpoll("-r 50")
