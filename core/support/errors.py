"""Errors worded for the user: each names its cause and the way out."""


class IsoplethError(Exception):
    """The base of every error that Isopleth raises on purpose."""


class DataError(IsoplethError, ValueError):
    """The data cannot support what was asked."""


class SettingsError(IsoplethError, ValueError):
    """A setting is invalid, contradicts another or exceeds a limit."""


class Cancelled(IsoplethError):
    """The user stopped the run."""
