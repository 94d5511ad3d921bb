"""`load_result`."""

import os

from necopt.study.stored import read_outcome
from necopt.verification.result import Result


def load_result(path: str | os.PathLike[str]) -> Result:
    """Open a saved result.

    Parameters
    ----------
    path : str or path
        The result's folder, or its result.json.

    Returns
    -------
    Result
        As it was saved. Nothing is solved until a pattern is asked for.

    Raises
    ------
    InputError
        If the file is no result, or is from a newer necopt.

    Examples
    --------
    >>> import necopt
    >>> line = {"layout": "linear", "count": 4, "spacing": 0.5}
    >>> result = necopt.optimize(necopt.Problem(array=line, pattern={"phi": 0}))
    >>> result.save("out")
    >>> necopt.load_result("out").weights.shape
    (4,)
    """
    return read_outcome(path)
