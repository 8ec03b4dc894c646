"""Own files: upload a log, recording, profile or micrograph, and analyse it."""

from rigbook.console.pages.files.page import register

__all__ = ["register"]
