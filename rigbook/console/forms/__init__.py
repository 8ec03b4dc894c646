"""Forms that are generated from a model of settings."""

from rigbook.console.forms.form import SettingsForm

__all__ = ["SettingsForm"]
