"""`Problem`: from well-typed tables to a sound and self-contained problem."""

from collections.abc import Mapping
from typing import Any

from necopt.problem.io.inline import fill_defaults, inline_hardware, inline_start
from necopt.problem.io.number_files import inline_numbers
from necopt.problem.io.patterns import with_patterns
from necopt.problem.origin import Origin, reading
from necopt.problem.schema.tables import ProblemTables
from necopt.problem.validation.feeds import feed_mistakes
from necopt.problem.validation.hardware import Mistakes, form_mistakes, hardware_mistakes, start_mistakes
from necopt.problem.validation.imported import import_key_mistakes, imported_mistakes
from necopt.problem.validation.layouts import layout_mistakes
from necopt.problem.validation.loads import load_mistakes
from necopt.problem.validation.noise import noise_mistakes
from necopt.problem.validation.outlines import outline_mistakes
from necopt.problem.validation.parts import part_mistakes
from necopt.problem.validation.pattern import pattern_mistakes
from necopt.problem.validation.platform import platform_mistakes
from necopt.problem.validation.search import search_mistakes
from necopt.problem.validation.size import size_mistakes


class Problem(ProblemTables):
    """An array, what may change and what is needed of it.

    It is immutable, and has the tables of a problem file. Give each as a dictionary, or as its class from
    `necopt.tables`, which describes the keys. A length is in wavelengths, or text with a unit: ``"15 mm"``.

    Parameters
    ----------
    format : int, optional
        The version of the file format: 1.
    title : str, optional
        The heading of the report.
    array : Array or dict
        Where the elements stand.
    element : Element or dict, optional
        The radiator at each position; isotropic unless given.
    ground : Ground or dict, optional
        Flat ground under the array; free space unless given.
    platform : Platform or dict, optional
        Passive wires beside the antenna.
    feed : Feed or dict, optional
        What stands behind each port.
    start : Start or dict, optional
        The design before optimisation.
    vary : Vary or dict, optional
        What the search may change; nothing unless given.
    pattern : Pattern or dict, optional
        Where the pattern is judged, and what it must do there.
    noise : Noise or dict, optional
        What a receiving antenna hears.
    goal : Goal or dict, optional
        The figure to improve, and limits on others.
    tolerance : Tolerance or dict, optional
        Random errors of the hardware.
    solve : Solve or dict, optional
        How to search.

    Raises
    ------
    InputError
        At the first mistake. The message names the key and the fix.

    Examples
    --------
    >>> import necopt
    >>> line = {"layout": "linear", "count": 4, "spacing": 0.5}
    >>> pattern = {"phi": 0, "sidelobes_beyond": 40}
    >>> problem = necopt.Problem(array=line, pattern=pattern, vary={"weights": "amplitude"})
    >>> problem.array.count, problem.model
    (4, 'analytic')
    """

    def model_post_init(self, context: Any, /) -> None:
        _complete(self, self._origin)

    def replace(self, **tables: object) -> "Problem":
        """Make a checked copy with some keys changed.

        Parameters
        ----------
        **tables : mapping, table or None
            By the table's name. A mapping changes only its own keys, and None removes a key or a table.

        Returns
        -------
        Problem
            The copy.

        Raises
        ------
        InputError
            If the changed problem has a mistake.

        Examples
        --------
        >>> import necopt
        >>> line = {"layout": "linear", "count": 4, "spacing": 0.5}
        >>> problem = necopt.Problem(array=line)
        >>> longer = problem.replace(array={"count": 8})
        >>> longer.array.count, longer.array.spacing
        (8, 0.5)
        """
        data = self.model_dump(by_alias=True, exclude_unset=True)
        with reading(self._origin.of_copy()):
            for name, keys in tables.items():
                if isinstance(keys, Mapping):
                    keys = _merged(name, data.get(name), keys)
                data[name] = keys
            return Problem(**data)


def _merged(name: str, old: object, new: Mapping[str, object]) -> dict[str, object]:
    """A new file stands in for what was read from the old one."""
    kept = old if isinstance(old, dict) else {}
    if new.get("file") is not None:
        kept = {} if name == "start" else {key: kept[key] for key in kept if key not in ("text", "encoding")}
    return {**kept, **new}


def _complete(problem: Problem, origin: Origin) -> None:
    """Finish a problem that is being made, or raise its first mistake. Each step relies on those before."""
    _refuse(form_mistakes(problem))
    _refuse(import_key_mistakes(problem))
    inline_hardware(problem, origin)
    problem._origin = with_patterns(problem, origin)
    fill_defaults(problem)
    _refuse(hardware_mistakes(problem))
    _refuse(platform_mistakes(problem))
    _refuse(size_mistakes(problem))
    _refuse(layout_mistakes(problem))
    inline_start(problem, origin)
    inline_numbers(problem, origin)
    for mistakes in (part_mistakes, start_mistakes, pattern_mistakes, imported_mistakes, load_mistakes):
        _refuse(mistakes(problem))
    for mistakes in (outline_mistakes, noise_mistakes, search_mistakes, feed_mistakes):
        _refuse(mistakes(problem))


def _refuse(mistakes: Mistakes) -> None:
    for mistake in mistakes:
        raise mistake
