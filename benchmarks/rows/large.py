"""Thousands of coupled elements: `python benchmarks/speed.py large`. PyNEC's own solves take some minutes."""

import tempfile
import time
from pathlib import Path

import numpy as np
from measure import Row, duration, isolated, megabytes, times, whole_command

import necopt
from necopt.fields.probes import OperatingPoint
from necopt.fields.sources.embedded import EmbeddedMom
from necopt.fields.sources.structured.source import StructuredMom
from necopt.problem.assembly.antenna import build_antenna

LARGE = Path(__file__).parents[2] / "examples" / "large"
GRID = """
array = {{ layout = "planar", count = [{side}, {side}], spacing = 0.55 }}
element = {{ kind = "dipole", length = 0.47, radius = 0.001, axis = "x", segments = 11 }}
ground = {{ kind = "perfect", height = 0.25 }}
vary = {{ weights = "complex" }}
pattern = {{ phi = 0, beam = 20, sidelobes_beyond = {beyond} }}
"""


def optimising_18() -> Row:
    (seconds, level_db, peak_bytes), _ = isolated(_command, _grid(18))
    engine_s, engine_bytes = isolated(_solve_seconds, EmbeddedMom, 18)
    return Row(
        "Complex weights on 18 x 18 dipoles of 11 segments, on a cut, whole command",
        f"one PyNEC solve of them ({duration(engine_s)}, {megabytes(engine_bytes)})",
        f"{seconds / engine_s:.2f} of its time ({duration(seconds)}, {level_db:.1f} dB)",
        megabytes(peak_bytes),
    )


def one_solve_24() -> Row:
    seconds, peak_bytes = isolated(_solve_seconds, StructuredMom, 24)
    engine_s, engine_bytes = isolated(_solve_seconds, EmbeddedMom, 24)
    return Row(
        "One solve of 24 x 24 dipoles for every segment's current, set-up included",
        f"PyNEC ({duration(engine_s)}, {megabytes(engine_bytes)})",
        f"{times(engine_s / seconds)} ({duration(seconds)})",
        megabytes(peak_bytes),
    )


def _example(name: str, work: str) -> Row:
    (seconds, level_db, peak_bytes), _ = isolated(_command, (LARGE / f"{name}.toml").read_text())
    measured = f"{duration(seconds)} ({level_db:.2f} dB)"
    return Row(f"{work} (`{name}.toml`), whole command", "", measured, megabytes(peak_bytes))


def weights_32() -> Row:
    return _example("coupled-32x32", "Complex weights on 1,024 coupled dipoles")


def crossed_32() -> Row:
    return _example("crossed-32x32", "Circular polarisation from 1,024 coupled crossed dipoles")


def thinning_64() -> Row:
    return _example("coupled-64x64-thin", "Thinning 4,096 coupled dipoles")


def analysis_100() -> Row:
    return _example("coupled-100x100", "A steered beam of 10,000 coupled dipoles")


def growth_of_a_solve() -> Row:
    (small_s, small_bytes), (large_s, large_bytes) = (
        isolated(_solve_seconds, StructuredMom, side) for side in (32, 101)
    )
    return Row(
        "Ten times the elements: one solve of coupled dipoles, 32 x 32 to 101 x 101",
        f"the smaller array ({duration(small_s)}, {megabytes(small_bytes)})",
        f"{times(large_s / small_s)} the time ({duration(large_s)}), "
        f"{times(large_bytes / small_bytes)} the memory",
        megabytes(large_bytes),
    )


ROWS = (optimising_18, one_solve_24, weights_32, crossed_32, thinning_64, analysis_100, growth_of_a_solve)


def _grid(side: int) -> str:
    return GRID.format(side=side, beyond=170 / side)


def _command(problem_text: str) -> tuple[float, float, int]:
    """The seconds of `necopt optimize`, the peak sidelobe that it reached, and its peak resident bytes."""
    with tempfile.TemporaryDirectory() as folder:
        problem = Path(folder, "problem.toml")
        problem.write_text(problem_text)
        seconds, result, peak = whole_command(problem)
    return seconds, result["metrics"]["peak_sidelobe_db"], peak


def _solve_seconds(source, side: int) -> float:
    with tempfile.TemporaryDirectory() as folder:
        problem = Path(folder, "problem.toml")
        problem.write_text(_grid(side))
        antenna = build_antenna(necopt.load(problem))
    weights = np.exp(-2j * np.pi * antenna.positions_wl[:, 0] * np.sin(np.radians(20)))
    began = time.perf_counter()
    source(antenna).radiate(weights, OperatingPoint(antenna.frequency_mhz))
    return time.perf_counter() - began
