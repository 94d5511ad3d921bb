"""What each failure of elements does to a design, and the weights that repair it, from one factorisation."""

import numbers
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

import numpy as np

from necopt.design.design import Design
from necopt.design.encoding import Encoding
from necopt.errors import InputError
from necopt.metrics.figures import FIGURES
from necopt.problem.assembly.controls import with_fixed_loads
from necopt.problem.assembly.setup import build
from necopt.problem.network import has_one_input
from necopt.problem.problem import Problem
from necopt.running.checkpoint import fingerprint
from necopt.running.hooks import Hooks
from necopt.running.rows import RowCheckpoint
from necopt.running.run import Run
from necopt.running.workers import worker_pool
from necopt.study.best_design import best_design
from necopt.study.candidates.arrays import ArrayDesigns
from necopt.study.stored import result_from_data, row_data
from necopt.verification import methods
from necopt.verification.checks.finer_mesh import checks_rows, with_finer_row
from necopt.verification.result import Result
from necopt.verification.verify import verified

Elements = tuple[int, ...]

_MOST_TABLE_WEIGHTS = 1_000_000
"""The table of every single failure holds at most this many weights, which take about 150 MB on disk."""


@dataclass(frozen=True, eq=False)
class Failure:
    """Dead `elements`, numbered from 1; the design with its weights as they were, and with corrected ones."""

    elements: Elements
    damaged: Result
    recovered: Result


@dataclass(frozen=True, eq=False, repr=False)
class Failures:
    """What failures of elements do to a design, and the weights that repair it.

    `failures` returns one.

    Attributes
    ----------
    nominal : Result
        The design with nothing failed.
    rows : tuple of Failure
        In the order asked for. Each has its dead `elements`, numbered from 1, and two results: `damaged`,
        with the weights as they were, and `recovered`, with corrected ones.
    solves : int
        Of the MoM matrix: one for each frequency.
    interrupted : bool
        Whether the study was stopped before its last row.
    warnings : tuple of str
        What limited the repairs.

    Examples
    --------
    >>> import necopt
    >>> line = {"layout": "linear", "count": 4, "spacing": 0.5}
    >>> pattern = {"phi": 0, "sidelobes_beyond": 40}
    >>> problem = necopt.Problem(array=line, pattern=pattern, vary={"weights": "amplitude"})
    >>> study = necopt.failures(necopt.optimize(problem), [[1]])
    >>> row = study.rows[0]
    >>> row.elements, bool(row.recovered.weights[0] == 0)
    ((1,), True)
    """

    nominal: Result
    rows: tuple[Failure, ...]
    solves: int = 0
    interrupted: bool = False
    warnings: tuple[str, ...] = ()

    @property
    def status(self) -> Literal["met", "unmet"]:
        """`met` if every corrected design meets all requirements, else `unmet`."""
        met = not self.interrupted and all(row.recovered.status == "met" for row in self.rows)
        return "met" if met else "unmet"

    @property
    def ranked(self) -> tuple[Failure, ...]:
        """The most critical first: what cannot be repaired, then by the objective after and before repair."""
        sign = -1 if FIGURES[self.nominal.objective.id].sense == "maximize" else 1

        def harm(row: Failure) -> tuple[bool, float, float]:
            after, before = (sign * each.objective.reached for each in (row.recovered, row.damaged))
            return row.recovered.status == "unmet", float(f"{after:.4g}"), float(f"{before:.4g}")

        return tuple(sorted(self.rows, key=harm, reverse=True))

    def save(self, folder: str | os.PathLike[str], *, force: bool = False) -> None:
        """Write failures.csv, failures.json and report.html.

        Parameters
        ----------
        folder : str or path
            It is made if it does not exist.
        force : bool, optional
            Replace the files of an earlier run in the folder.

        Raises
        ------
        InputError
            If the folder holds such files, and `force` is not set.

        Examples
        --------
        >>> import necopt
        >>> from pathlib import Path
        >>> line = {"layout": "linear", "count": 4, "spacing": 0.5}
        >>> result = necopt.optimize(necopt.Problem(array=line, pattern={"phi": 0}))
        >>> study = necopt.failures(result, [[1]])
        >>> study.save("out")
        >>> Path("out/failures.csv").exists()
        True
        """
        methods.bound.save_failures(self, Path(folder), force)

    def __repr__(self) -> str:
        return f"<Failures {self.status}: {len(self.rows)} rows>"


def _refuse_large_table(rows: int, count: int, parts: str) -> None:
    if rows * count > _MOST_TABLE_WEIGHTS:
        raise InputError(
            f"failures: repairing each of {rows:,} {parts} in turn makes a table of "
            f"{rows * count:,} weights, and the limit is {_MOST_TABLE_WEIGHTS:,}. Name the "
            "elements that fail, as in --set 3,18 (in Python, sets=[[3, 18]]), or state a "
            "tolerance.failure_rate."
        )


def checked_sets(sets: Iterable[Iterable[int]] | None, design: Result, key: str = "sets") -> list[Elements]:
    """Each set once and in order; with None, each element that is on."""
    if has_one_input(design.problem):
        raise InputError(
            "feed.parts: has one input, so no weights could repair a failure. To see what one does, end "
            "that port by a part and run the problem again."
        )
    weights = design.weights
    count = design.antenna.count
    on = set((design.antenna.owners[weights != 0] + 1).tolist())
    if sets is None:
        _refuse_large_table(len(on), len(weights), "elements")
    try:
        given = [(n,) for n in sorted(on)] if sets is None else [tuple(each) for each in sets]
    except TypeError:
        raise InputError(f"{key}: must be a list of lists of elements, as in [[3], [3, 18]].") from None
    if not given or not all(given):
        raise InputError(f"{key}: names no element. Name some, or leave it out for each single failure.")
    for each in given:
        for n in each:
            if isinstance(n, bool) or not isinstance(n, numbers.Integral) or not 1 <= int(n) <= count:
                raise InputError(f"{key}: there is no element {n!r}. They are numbered 1 to {count}.")
        if on <= set(each):
            raise InputError(
                f"{key}: leaves none of the design's elements on, so there is nothing to repair."
            )
    return list(dict.fromkeys(tuple(sorted(set(map(int, each)))) for each in given))


def _each_subarray(nominal: Result) -> list[Elements] | None:
    """The working elements of each subarray, if a subarray has one module and so fails whole."""
    beamformer = nominal.antenna.beamformer
    if beamformer is None or beamformer.modules.is_direct:
        return None
    working = (members[nominal.weights[members] != 0] for members in beamformer.modules.members)
    owners = nominal.antenna.owners
    sets = list(dict.fromkeys(tuple((owners[each] + 1).tolist()) for each in working if len(each)))
    _refuse_large_table(len(sets), len(nominal.weights), "subarrays")
    return sets


def _damaged_problem(problem: Problem, elements: Elements, still_on: int) -> Problem:
    active = problem.vary.active
    return problem.replace(
        array={"failed": sorted({*problem.array.failed, *elements})},
        vary={"active": active and (min(active[0], still_on), active[1])},
    )


def _repairs(
    designs: ArrayDesigns,
    nominal: Result,
    sets: Sequence[Elements],
    hooks: Hooks,
    kept: RowCheckpoint,
) -> Iterator[Failure]:
    setup = designs.setup
    checks_mesh = checks_rows(setup, len(sets))
    controls = setup.controls
    sampling = designs.first_sampling()
    is_point = bool(nominal.problem.goal.trade_off)
    if controls.kind != "on_off" and (is_point or not setup.keeps_width):
        # The design's main lobe was searched for, and is not the start design's.
        lobes = setup.own_lobes(designs.judge(Design(nominal.weights)).solved(setup.conditions))
        sampling = sampling.changed(lobes=lobes, holds_width=is_point)
    # Stepped phases were rounded at the layout's own positions.
    positions_wl = controls.positions_wl if controls.phase_bits else nominal.positions_wl
    for elements in sets:
        alive = ~np.isin(setup.antenna.owners + 1, elements)
        weights = np.where(alive, nominal.weights, 0)
        problem = _damaged_problem(nominal.problem, elements, int(controls.elements_on(weights)))
        if str(elements) in kept.rows:
            yield Failure(elements, *(result_from_data(each, problem) for each in kept.rows[str(elements)]))
            continue
        # Only noise tells a failed element from one whose weight is 0, so other studies share one setup.
        hurt = designs.for_problem(problem) if problem.noise else designs
        recovered = damaged = verified(hurt.judge(Design(weights)))
        if controls.kind != "none":
            left = replace(
                controls,
                driven=controls.driven & alive,
                positions_wl=positions_wl,
                reach_wl=0 * controls.reach_wl,
                active=problem.vary.active,
            )
            model = designs.model.restricted(left.driven, left.kind == "on_off")
            repairs = hurt.on(hurt.setup, shared_model=model)
            repairs.encoding = encoding = Encoding(left, cartesian=True)
            encoding.space = replace(encoding.space, start=encoding.encode(weights))
            recovered = best_design(Run(setup.problem, hooks), repairs, sampling=sampling)
        if hooks.stop():
            return
        if checks_mesh:
            recovered = with_finer_row(hurt.judge(Design(recovered.weights)), recovered)
        kept.add(str(elements), [row_data(damaged), row_data(recovered)])
        yield Failure(elements, replace(damaged, problem=problem), replace(recovered, problem=problem))


def study_failures(
    nominal: Result,
    sets: Iterable[Iterable[int]] | None,
    seconds: float | None,
    progress: Callable[[int, int], None] | None,
    hooks: Hooks,
) -> Failures:
    """Repair each set of failures under the problem's own controls. The elements stay where they are."""
    chosen = checked_sets(_each_subarray(nominal) if sets is None else sets, nominal)
    method = {"method": "auto", "population": None, "generations": None, "options": None, "seconds": seconds}
    exact = nominal.field_model.name
    problem = with_fixed_loads(nominal.problem, nominal.load_ohms)
    problem = problem.replace(solve={**method, "model": exact}, goal={"fitness": None})
    setup = replace(build(problem), antenna=nominal.antenna)
    subject = ["failures", fingerprint(problem), nominal.weights, nominal.positions_wl]
    kept = RowCheckpoint(hooks.checkpoint, hooks.resume, subject)
    rows: list[Failure] = []
    with worker_pool(problem, hooks, ArrayDesigns(setup).solve_s) as mapper:
        field_model = setup.field_model.for_search(setup.controls.driven, True, mapper)
        field_model.prepare(condition.point.frequency_mhz for condition in setup.conditions)
        for row in _repairs(
            ArrayDesigns(setup, mapper, field_model, verifies_from_kept=True),
            nominal,
            chosen,
            Hooks(stop=hooks.stop),
            kept,
        ):
            rows.append(row)
            if progress:
                progress(len(rows), len(chosen))
    warnings = []
    if setup.controls.kind == "none":
        warnings.append("The problem lets no weights vary, so nothing is corrected. Set vary.weights.")
    elif problem.vary.symmetric:
        warnings.append("vary.symmetric ties the corrected weights too. Untied weights repair more.")
    return Failures(nominal, tuple(rows), field_model.solves, len(rows) < len(chosen), tuple(warnings))
