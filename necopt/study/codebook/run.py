"""Make a codebook: design each beam on one model of the antenna, and read off its codes."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from necopt.arrays import Complexes, Ints
from necopt.problem.messages import listed
from necopt.problem.problem import Problem
from necopt.running.checkpoint import fingerprint
from necopt.running.hooks import Hooks
from necopt.running.rows import RowCheckpoint
from necopt.running.workers import worker_pool
from necopt.study.candidates.arrays import ArrayDesigns
from necopt.study.codebook.beams import ScanBeam, checked_angles, scan_beams
from necopt.study.codebook.book import OFF, Codebook, Codeword
from necopt.study.codebook.design import BeamDesigns, Designer
from necopt.study.codebook.pointing import pointing_error_deg
from necopt.study.stored import result_from_data, row_data
from necopt.verification.checks.finer_mesh import checks_rows
from necopt.verification.result import Result

_MOST_LISTED = 6
"""Beams that a warning names one by one."""
_MOST_BEAM_WARNINGS = 5
"""Warnings that quote a beam's own figures differ from row to row. The rest stay with their rows."""


def _phase_codes(phasors: Complexes, bits: int) -> Ints:
    steps = np.rint(np.angle(phasors) / (2 * np.pi) * 2**bits) % 2**bits
    return np.where(phasors != 0, steps, OFF).astype(int)


def _attenuator_codes(weights: Complexes, step_db: float) -> Ints:
    is_on = weights != 0
    attenuation_db = -20 * np.log10(np.where(is_on, abs(weights), 1))
    return np.where(is_on, np.rint(attenuation_db / step_db), OFF).astype(int)


def _codeword(designer: Designer, beam: ScanBeam, result: Result) -> Codeword:
    setup = beam.stated
    controls = setup.controls
    bits = controls.phase_bits
    step_db = controls.amplitude_step_db
    weights = controls.feed.without(~controls.driven).nearest(result.weights + 0j)
    weights = weights / abs(weights).max()
    beamformer = setup.antenna.beamformer
    element_codes = None
    if bits and beamformer and beamformer.has_subarrays and beamformer.steer == "element":
        element_codes = _phase_codes(controls.feed.factors * controls.driven, bits)
    radiation = designer.judge(setup, result.weights).verdicts(setup.conditions[:1])[0].radiation
    return Codeword(
        beam.angle,
        result,
        weights,
        _phase_codes(weights, bits) if bits else None,
        _attenuator_codes(weights, step_db) if step_db else None,
        element_codes,
        pointing_error_deg(setup, beam.angle, radiation),
    )


def _designs(designer: Designer, beam: ScanBeam, kept: RowCheckpoint) -> BeamDesigns | None:
    """A beam's designs, from the checkpoint if it has them. None if their search was cut short."""
    if row := kept.rows.get(str(beam.angle)):
        best, rounded, optimum = (
            each and result_from_data(each, beam.stated.problem) for each in row["results"]
        )
        return BeamDesigns(best, rounded, optimum, tuple(row["set_aside"]))
    designs = None if designer.stop() else designer.design(beam)
    if designs is None or designer.stop():
        return None
    results = [each and row_data(each) for each in (designs.best, designs.rounded, designs.rounded_optimum)]
    kept.add(str(beam.angle), {"results": results, "set_aside": designs.set_aside})
    return designs


def _rows(designer: Designer, beams: Iterable[ScanBeam], kept: RowCheckpoint) -> Iterator[Codeword]:
    for beam in beams:
        designs = _designs(designer, beam, kept)
        if designs is None:
            return
        optimum = designs.rounded_optimum
        yield replace(
            _codeword(designer, beam, designs.best),
            rounded=_codeword(designer, beam, designs.rounded),
            rounded_optimum=None if optimum is None else _codeword(designer, beam, optimum),
            set_aside=designs.set_aside,
        )


def _problem_warnings(problem: Problem) -> Iterator[str]:
    vary = problem.vary
    if vary.weights == "none":
        yield "The problem lets no weights vary, so the codes are plain rounding. Set vary.weights."
    if not vary.phase_bits:
        yield "The phases have no steps, so they have no codes. Set vary.phase_bits."
    if vary.weights in ("complex", "amplitude") and not vary.amplitude_step_db:
        yield "The amplitudes have no steps, so they have no codes. Set vary.amplitude_step_db."
    if problem.pattern.scan:
        yield "pattern.scan is not used: each beam of a codebook has weights of its own."
    if problem.tolerance:
        yield "[tolerance] is not used: a codebook's figures are those of hardware without random errors."


def _beams_text(angles: Sequence[float]) -> str:
    if len(angles) > _MOST_LISTED:
        return f"{len(angles)} beams between {min(angles):g} and {max(angles):g}"
    return f"the beam{'s' if len(angles) > 1 else ''} at {listed((f'{each:g}' for each in angles), 'and')}"


def _row_warnings(rows: Sequence[Codeword]) -> Iterator[str]:
    """Each warning once, with the beams that have it unless all do."""
    covering: dict[str, list[float]] = {}
    warned: dict[str, list[float]] = {}
    for row in rows:
        for key in row.set_aside:
            covering.setdefault(key, []).append(row.beam)
        for text in dict.fromkeys(row.result.warnings):
            warned.setdefault(text, []).append(row.beam)
    for key, angles in covering.items():
        yield (
            f"{key} lies under the main lobe of {_beams_text(angles)}. There it was left out of the search, "
            "and is still judged."
        )
    yield from (text for text, angles in warned.items() if len(angles) == len(rows))
    own = [f"For {_beams_text(angles)}: {text}" for text, angles in warned.items() if len(angles) < len(rows)]
    yield from own[:_MOST_BEAM_WARNINGS]
    if len(own) > _MOST_BEAM_WARNINGS:
        yield "Other beams have warnings too, which codebook.json lists."


def make_codebook(
    problem: Problem,
    angles: Iterable[float],
    progress: Callable[[int, int], None] | None,
    hooks: Hooks,
) -> Codebook:
    """Each beam is designed apart from the others, so its row does not depend on which are asked for."""
    beams = scan_beams(problem, checked_angles(angles))
    setup = beams[0].stated
    rows: list[Codeword] = []
    kept = RowCheckpoint(hooks.checkpoint, hooks.resume, ["codebook", fingerprint(problem)])
    with worker_pool(problem, hooks, ArrayDesigns(setup).solve_s) as mapper:
        field_model = setup.exact_model.for_search(setup.controls.driven, False, mapper)
        field_model.prepare(condition.point.frequency_mhz for condition in setup.conditions)
        designer = Designer(
            ArrayDesigns(setup, mapper, field_model, verifies_from_kept=True),
            checks_rows(setup, len(beams)),
            hooks.stop,
        )
        for row in _rows(designer, beams, kept):
            rows.append(row)
            if progress:
                progress(len(rows), len(beams))
    return Codebook(
        problem,
        tuple(rows),
        setup.controls.feed.channels + 1,
        field_model.solves,
        len(rows) < len(beams),
        (*_problem_warnings(problem), *_row_warnings(rows)),
    )
