"""What an analysis raises in place of a number."""


class UnsupportedByData(ValueError):
    """The data cannot support the result that was asked for. The message says why."""
