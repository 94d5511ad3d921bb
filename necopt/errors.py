"""The errors that necopt raises on purpose. Their messages are written for the user."""


class NecoptError(Exception):
    """Base of all of necopt's own errors."""


class InputError(NecoptError, ValueError):
    """A file or argument is wrong. The message names the place and the fix (exit status 2)."""


class EngineError(NecoptError, RuntimeError):
    """The NEC engine or the system failed on input that looked sound (exit status 1)."""
