from itertools import pairwise

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from daq.drivers.dataq.stream import PacketCheck, Rows, ScanDecoder

# Sample bytes that spell the overflow notice, or part of it, far more often than by chance.
NOTICE_LIKE = st.sampled_from([b"stop 01", b"stop 01\r", b"stop", b"s", b"\0"])
SAMPLE_BYTES = st.lists(st.binary(max_size=9) | NOTICE_LIKE, max_size=12).map(b"".join)
CUTS = st.lists(st.integers(0, 130), max_size=40)


def decode(stream, cuts, width):
    decoder = ScanDecoder(width)
    edges = [0, *sorted(cuts), len(stream) + 130]
    scans = [decoder.feed(stream[start:end]) for start, end in pairwise(edges)]
    return np.hstack(scans).T.tobytes(), decoder


@settings(deadline=None, max_examples=60)
@given(SAMPLE_BYTES, CUTS, st.integers(1, 11))
def test_any_split_gives_the_same_scans_and_no_false_overflow(data, cuts, width):
    stream = data + b"\x01" * (2 * width - len(data) % (2 * width))
    decoded, decoder = decode(stream, cuts, width)
    assert decoded == stream
    assert not decoder.ends_in_overflow


@settings(deadline=None, max_examples=60)
@given(SAMPLE_BYTES, CUTS, st.integers(1, 11), st.sampled_from([b"", b"\r", b"\r\0"]))
def test_an_overflow_keeps_every_whole_scan_before_it(data, cuts, width, ending):
    decoded, decoder = decode(data + b"stop 01" + ending, cuts, width)
    assert decoded == data[: len(data) // (2 * width) * 2 * width]
    assert decoder.ends_in_overflow


def test_words_are_signed_little_endian_and_in_scan_order():
    scans = ScanDecoder(3).feed(bytes.fromhex("0080 00d3 ff7f  ff7f 0001 0180"))
    rows = Rows(["ai0", "digital", "counter"], ["counter", "ai0", "digital"]).pick(scans)
    assert rows.tolist() == [[65535, 65537], [-32768, 32767], [0x53, 1]]


def test_the_count_carries_on_after_a_restart():
    rows = Rows(["counter"], ["counter"])
    rows.pick(np.array([[500 - 32768]], np.int16))
    rows.counter_cleared()
    assert rows.pick(np.array([[7 - 32768]], np.int16)).tolist() == [[507]]


def test_reads_that_end_inside_packets_are_no_slip():
    check = PacketCheck(16)
    assert sum(len(check.feed(bytes(21))) for _ in range(32)) == 21 * 32
    assert not check.slipped


def test_nothing_after_a_lost_byte_is_passed_on():
    check = PacketCheck(16)
    assert [len(check.feed(bytes(size))) for size in (32, 15, *[16] * 7)] == [32, *[0] * 8]
    assert check.slipped
