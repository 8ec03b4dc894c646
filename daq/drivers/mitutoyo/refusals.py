"""What the NG codes mean. The table is the SJ-220's, and unconfirmed for other models."""

from daq.errors import DeviceError

_MEANINGS = {
    (3, 4, 5, 6): "the drive unit is stuck or did not reach its limit. Clear its path",
    (7,): "the detector is out of range. Set it down on the surface again",
    (11, 33): "it is busy. Let it finish, and return to its home screen",
    (12,): "it timed out",
    (13,): "its buffer overran. Try a lower baud rate, or rtscts",
    (14, 15, 16, 17): "it has a memory or internal fault. Switch it off and on",
    (18,): "the detector is not at a start position. Return it",
    (19,): "one of its settings is wrong",
    (20,): "the drive unit is at the end of its travel. Return it",
    (22,): "the detector is unplugged",
    (30,): "it does not know the command. Check the model in the rig file",
    (31,): "the command is malformed. Check the model in the rig file",
    (32,): "a value in the command is not allowed",
    (101,): "it has no result. The measurement may have been stopped",
    (102,): "the result is out of range",
    (103,): "it stopped because the result went out of range",
    (110,): "the profile has too few peaks and valleys",
    (*range(111, 119), 121, 130): "the parameter cannot be computed",
}


class Refused(DeviceError):
    def __init__(self, device: str, command: str, code: int) -> None:
        meanings = (words for codes, words in _MEANINGS.items() if code in codes)
        meaning = next(meanings, "look this code up in its manual")
        super().__init__(f"{device} refused {command} with NG{code:03d}: {meaning}.")
        self.code = code
        self.busy = code in (11, 33)
        self.spoils_one_parameter = code == 102 or 110 <= code <= 130
