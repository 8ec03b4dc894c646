import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from daq.recording.entries import Kind, Samples
from daq.recording.info import Ending
from daq.recording.journal import HEADER_BYTES, Damage, Framer, Record, scan
from daq.recording.replay import Replay
from daq.streams import Event


def framed(payloads, journal_id=1):
    framer = Framer(journal_id)
    return b"".join(framer.header(Kind.EVENT, [payload]) + payload for payload in payloads)


def extents(journal):
    start = 0
    for record in scan(journal):
        stop = start + HEADER_BYTES + len(record.payload)
        yield record, start, stop
        start = stop


@given(st.lists(st.binary()))
def test_records_come_back_numbered(payloads):
    expected = [Record(1, number, Kind.EVENT, payload) for number, payload in enumerate(payloads)]
    assert list(scan(framed(payloads))) == expected


def test_a_cut_at_any_byte_keeps_every_whole_record(journal):
    records = list(extents(journal))
    assert records[-1][2] == len(journal)
    for cut in range(len(journal)):
        assert list(scan(journal[:cut])) == [record for record, _, stop in records if stop <= cut]


@settings(deadline=None, max_examples=300)
@given(data=st.data())
def test_damage_loses_only_what_it_touches_and_says_so(journal, info, data):
    first = data.draw(st.integers(0, len(journal) - 1))
    last = min(first + data.draw(st.integers(0, 150)), len(journal) - 1)
    damaged = np.frombuffer(journal, np.uint8).copy()
    damaged[first : last + 1] ^= data.draw(st.integers(1, 255))
    spared = [record for record, start, stop in extents(journal) if stop <= first or start > last]
    assert [found for found in scan(damaged.tobytes()) if isinstance(found, Record)] == spared

    entries = list(Replay(damaged.tobytes()).entries())
    blocks = [entry.block for entry in entries if isinstance(entry, Samples)]
    gaps = [entry.details for entry in entries if isinstance(entry, Event) and entry.kind == "gap"]
    assert gaps and isinstance(entries[-1], Ending)
    if first == last:
        assert entries[0] == info and len(blocks) >= 19
    for block in blocks:
        np.testing.assert_allclose(block.samples[0], block.times_s() * 100)
    kept = {int(count) for block in blocks for count in block.samples[0]}
    for lost in set(range(max(kept, default=0))) - kept:
        assert any(gap["start_s"] <= lost / 100 <= gap["end_s"] for gap in gaps)


def test_a_journal_inside_a_payload_is_not_taken_for_records():
    outer = framed([framed([b"inner"]), b"next"])
    assert [type(found) for found in scan(b"?" + outer[1:])] == [Damage, Record]


def test_stale_records_of_another_journal_are_damage():
    own, stale = framed([b"a"]), framed([b"x", b"y"], journal_id=2)
    assert [type(found) for found in scan(own + stale[len(own) :])] == [Record, Damage]
