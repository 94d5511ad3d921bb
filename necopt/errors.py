"""The errors that necopt raises on purpose. Their messages are written for the user."""


class NecoptError(Exception):
    """Base of all of necopt's own errors.

    Examples
    --------
    >>> import necopt
    >>> try:
    ...     necopt.load("absent.toml")
    ... except necopt.NecoptError as error:
    ...     print(type(error).__name__)
    InputError
    """


class InputError(NecoptError, ValueError):
    """A file or argument is wrong. The message names the place and the fix (exit status 2).

    Examples
    --------
    >>> import necopt
    >>> try:
    ...     necopt.Problem(array={"layout": "linear", "cuont": 4})
    ... except necopt.InputError as error:
    ...     print(error)
    problem: array.cuont: unknown key. Did you mean count?
    """


class EngineError(NecoptError, RuntimeError):
    """The NEC engine or the system failed on input that looked sound (exit status 1).

    Examples
    --------
    >>> import necopt
    >>> issubclass(necopt.EngineError, RuntimeError)
    True
    """
