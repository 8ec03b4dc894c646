"""Feedback for a button that starts slow work."""

from collections.abc import Iterator
from contextlib import contextmanager

from nicegui import ui

from rigbook.console.frame import EXPECTED_ERRORS, explain
from rigbook.console.widgets import notice


@contextmanager
def working(button: ui.element, messages: ui.element) -> Iterator[None]:
    """The button spins meanwhile, and an expected error stays in `messages` until the next try."""
    messages.clear()
    button.props("loading")
    try:
        yield
    except EXPECTED_ERRORS as error:
        with messages:
            notice(explain(error), "fail")
    finally:
        button.props(remove="loading")


def message_area() -> ui.element:
    return ui.column().classes("w-full gap-2 empty:hidden")
