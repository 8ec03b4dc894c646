"""Packs the places to read into few requests, and never cuts a value in two."""

from collections.abc import Iterable
from dataclasses import replace
from itertools import pairwise

from daq.drivers.s7.settings import Place

_HEADER_BYTES = 14
_ASKING_BYTES = 12  # for each item of a request
_ANSWER_BYTES = 4  # ahead of each item of a reply
_MOST_ITEMS = 20


def plan_requests(places: Iterable[Place], pdu_bytes: int) -> list[list[Place]]:
    """Reading across a gap saves an item and costs its bytes, so each width of gap is tried."""
    ordered = sorted(set(places))
    gaps = {after.start - before.end for before, after in pairwise(ordered)}
    widths = sorted({_ANSWER_BYTES, *(gap for gap in gaps if _ANSWER_BYTES < gap < pdu_bytes)})
    return min((_pack(ordered, width, pdu_bytes) for width in widths), key=len)


def _pack(ordered: list[Place], widest_gap: int, pdu_bytes: int) -> list[list[Place]]:
    requests: list[list[Place]] = []
    for place in ordered:
        if requests:
            *others, last = requests[-1]
            if last.region == place.region and place.start - last.end <= widest_gap:
                items = [*others, replace(last, size=max(last.end, place.end) - last.start)]
            else:
                items = [*others, last, place]
            if _fits(items, pdu_bytes):
                requests[-1] = items
                continue
        requests.append([place])
    return requests


def _fits(items: list[Place], pdu_bytes: int) -> bool:
    asking = _ASKING_BYTES * len(items)
    answer = sum(_ANSWER_BYTES + item.size + item.size % 2 for item in items)
    return len(items) <= _MOST_ITEMS and _HEADER_BYTES + max(asking, answer) <= pdu_bytes
