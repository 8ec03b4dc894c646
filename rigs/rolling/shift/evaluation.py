"""The passes of one segment: those that the live search gave while it was being recorded."""

import json
import math
from collections.abc import Iterator

from daq.recording.lead_in import LeadIn
from daq.recording.session import Session
from rigs.result import Result
from rigs.rolling.calibration import carried_by
from rigs.rolling.settings import StandSettings
from rigs.rolling.shift.plan import ShiftPlan
from rigs.rolling.shift.results import shift_result
from rigs.rolling.shift.tracker import END_EVENT, STATE_ATTACHMENT, News, Tracker, channels_of

_READ_S = 120.0


def evaluate_shift(session: Session, stand: StandSettings, plan: ShiftPlan) -> Result:
    return shift_result(replay(session, stand, plan), plan, session.info.segment)


def replay(session: Session, stand: StandSettings, plan: ShiftPlan) -> Iterator[News]:
    channels = [session[name] for name in channels_of(stand, plan)]
    calibration, lead_in = carried_by(session), LeadIn.among(session.attachments)
    tracker = Tracker(
        session.info,
        stand,
        plan,
        {channel.name: channel.spec for channel in channels},
        calibration.curve if calibration else None,
        json.loads(session.attachments.get(STATE_ATTACHMENT, b"{}")),
    )
    texts = [
        *lead_in.texts.get(plan.billet_text or "", ()),
        *(
            (event.time_s, event.message)
            for event in session.events_of("text")
            if event.details.get("source") == plan.billet_text
        ),
    ]
    ends = session.events_of(END_EVENT)
    end_s = math.nextafter(ends[0].details["until_s"], math.inf) if ends else math.inf

    for name, (times, values) in lead_in.channels.items():
        tracker.add(name, times[times < end_s], values[times < end_s])
    tracker.catch_up()

    unread = [channel.between(None, end_s if ends else None) for channel in channels]
    while unread := [channel for channel in unread if len(channel)]:
        until_s = _READ_S + min(next(channel.chunks(1))[0][0] for channel in unread)
        for channel in unread:
            tracker.add(channel.name, channel.times(None, until_s), channel.read(None, until_s))
        unread = [channel.between(until_s) for channel in unread]
        yield tracker.advance(texts)
    if ends or not session.continued:
        yield tracker.advance(texts, last=True)
