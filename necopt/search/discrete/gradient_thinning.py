"""Discrete search by gradients alone. It needs no table, so it serves arrays of any size."""

import time
from dataclasses import replace

import numpy as np
from scipy.optimize import brentq

from necopt.arrays import Floats
from necopt.metrics.terms import Goal, Quantity
from necopt.search.continuous.descent import Smooth
from necopt.search.continuous.local_model import LocalModel
from necopt.search.discrete.coarse_sampling import coarse, distinct_rows, outside_minima
from necopt.search.discrete.fixed_geometry import FixedGeometry, best_merit, row_count
from necopt.search.discrete.rounding import continuous_design, rounded
from necopt.search.discrete.tabu_evolution import BUDGET_WORK, PROGRESS_DB
from necopt.search.discrete.tied_groups import TiedGroups
from necopt.search.loop import Method, Settings, State
from necopt.search.task import ArrayTask

_GENERATION_WORK = 1e10
_JUDGED = 6
_TIGHTEN_EVERY = 10
_PATIENCE = 5
_ROUGH_ORDER, _FINE_ORDER = 16, 32
_WALK_STIFFNESS, _HARDEN_STIFFNESS = 300, 30
_LONGEST_STRIDE = 0.01
_WIDER = 1.15
_MOMENTUM = 0.93
_FIRST_PUSH = 3.0
_FIRST_UNDECIDED = 0.7


class Slopes:
    """The smoothed goal, as a function of the discrete genes. The others stay as in `anchor`.

    Where a switch changes the other elements' currents, the slopes leave that out; `judge` does not.
    """

    def __init__(self, task: ArrayTask, anchor: Floats, goal: Goal, order: float) -> None:
        self.task, self.sites, self.order = task, TiedGroups(task.encoding, anchor), order
        self.fixed_geometry = FixedGeometry(task, self.sites.offsets_wl)
        self._local = LocalModel(task, np.where(task.space.sizes > 0, 1.0, anchor))
        self._local.linear = task.field_model.linear(self.sites.offsets_wl, task.field_model.driven)
        trials = np.tile(anchor, (3, 1))
        drawn = task.space.lower + np.random.default_rng(0).random(trials.shape) * (task.space.spans - 1)
        trials[:, self.sites.genes] = drawn[:, self.sites.genes]
        weights = task.encoding.decode(trials)[0]

        def merged(quantity: Quantity) -> Quantity:
            if (
                quantity.region is None
                or quantity.shape is not None
                or quantity.reduce not in ("each", "max")
            ):
                return quantity
            fields = self._local.operator(quantity.probe).apply(weights)
            return replace(quantity, probe=quantity.probe.take(distinct_rows(np.linalg.norm(fields, axis=2))))

        self.goal = goal.mapped(merged)
        rows = sum(row_count(task, probe) for probe in self.goal.probes)
        count = len(self.sites.of_element)
        on_lattice = not task.field_model.has.coupling and count * rows > 1 << 19
        work = 1e6 * len(self.goal.probes) + rows * (1000 + (40 * count**0.5 if on_lattice else 16 * count))
        self.steps = int(np.clip(_GENERATION_WORK / work, 10, 1000))
        """How many gradients make a generation."""

    def smooth(self, genome: Floats, stiffness: float) -> Smooth:
        """Sidelobes that start at the first minima are held just beyond this design's, so it can widen."""

        def settled(quantity: Quantity) -> Quantity:
            if quantity.reduce != "beyond_minima":
                return quantity
            powers = self._local.linear.powers([quantity.probe], self.task.encoding.decode(genome[None])[0])
            rows = powers[quantity.probe][0]
            inside = np.flatnonzero(~outside_minima(rows, quantity.beam_row)) - quantity.beam_row
            away = (np.arange(len(rows)) - quantity.beam_row) / _WIDER
            beyond = (away < inside[0]) | (away > inside[-1])
            return Quantity(
                quantity.probe.take(np.flatnonzero(beyond) if beyond.any() else rows.argmin()[None])
            )

        return Smooth(self._local, self.goal.mapped(settled), self.order, stiffness)

    def at(self, smooth: Smooth, genome: Floats) -> tuple[float, Floats]:
        """The cost, and its slope (parts, sites) by the coefficients of each site's factor."""
        self.task.count()
        cost, by_weights, _ = smooth.by_design(self.task.encoding.design(genome)[0], None)
        return cost, self._by_site((by_weights * self.sites.columns).real)

    def _by_site(self, values: Floats) -> Floats:
        return np.array([np.bincount(self.sites.of_element + 1, row)[1:] for row in values])

    def walk(self, genome: Floats, steps: int) -> tuple[Floats, float]:
        """The best genome of a tabu walk, and its merit. While the cost falls, steps take more moves."""
        sites, smooth = self.sites, self.smooth(genome, _WALK_STIFFNESS)
        codes, free_at = sites.codes(genome[None]), np.zeros(len(sites.genes), int)
        energies = self._by_site(abs(sites.columns[:1]) ** 2)[0, sites.of_move]
        seen: list[tuple[float, Floats]] = []
        together, last, linear, size, bend = 1.0, np.inf, 0.0, 0.0, 0.0
        for number in range(steps):
            genome = sites.genomes(codes)[0]
            if number % _TIGHTEN_EVERY == _TIGHTEN_EVERY - 1:
                smooth.tighten()
            cost, slopes = self.at(smooth, genome)
            count = codes[0] @ sites.sizes
            astray = sites.miscount(count) if sites.switched else 0
            if not astray:
                seen = sorted([*seen, (cost, genome)], key=lambda pair: pair[0])[:_JUDGED]
            if self.task.expired():
                break
            if size:
                # What the slope failed to predict of the last step tells how the cost bends.
                bend += 0.2 * (max(cost - last - linear, 0) / size - bend)
            together, last = min(together * 1.2, len(free_at) / 20) if cost < last else together / 2, cost
            together = max(together, 1)
            after, change = (rows[0] for rows in sites.moves(codes))
            linears = (np.array(sites.parts(change)) * slopes[:, sites.of_move]).sum(axis=0)
            sizes = energies * abs(change) ** 2
            barred = (free_at[sites.gene_of_move] > number) + 4.0 * (change == 0)
            if astray:
                barred += 2 * (sites.miscount(count + change * sites.sizes) >= astray)
            moves = np.argsort(linears + bend * sizes + 1e6 * barred)[: 1 if astray else int(together)]
            genes = sites.gene_of_move[moves]
            codes[0, genes], free_at[genes] = after[moves], number + np.random.randint(2, 8, len(moves))
            linear, size = linears[moves].sum(), sizes[moves].sum()
        genomes = np.array([genome for _, genome in seen])
        merits = self.fixed_geometry.merits(genomes)
        return genomes[merits.argmin()], float(merits.min())

    def harden(self, state: State, shares: Floats) -> State:
        """Move partly-on switches downhill, with momentum, while a growing push drives them to 0 or 1.

        The push is steered so that the share of undecided switches follows `shares`, one for each step.
        """
        genes, genome, speeds = self.sites.genes, state["levels"].copy(), state["speeds"]
        push, stride, last = float(state["push"]), float(state["stride"]), 0 * speeds
        gain = max(0.02, 10 / int(state["length"]) / len(shares))
        smooth = self.smooth(genome, _HARDEN_STIFFNESS)
        for number, share in enumerate(shares):
            if self.task.expired():
                break
            if number % _TIGHTEN_EVERY == _TIGHTEN_EVERY - 1:
                smooth.tighten()
            levels = genome[genes]
            slopes = self.at(smooth, genome)[1][0] * levels.sum()
            # Slopes that swing from step to step mean that the stride is too long.
            swings = (slopes - last) @ speeds * stride > speeds @ speeds
            stride, last = min(stride * (0.9 if swings else 1.02), _LONGEST_STRIDE), slopes
            genome[genes] = self._counted(
                levels + _MOMENTUM * speeds + stride * (push * (levels - 0.5) - slopes)
            )
            speeds = genome[genes] - levels
            undecided = np.mean(abs(genome[genes] - 0.5) < 0.45)
            push = np.clip(push * np.exp(gain * np.clip((undecided - share) / 0.1, -1, 1)), 0.5, 1e3)
        return {"levels": genome, "speeds": speeds, "push": np.array(push), "stride": np.array(stride)}

    def _counted(self, levels: Floats) -> Floats:
        """The levels within 0 and 1, all shifted alike if their sum is not a permitted count."""

        def count(shift: float) -> float:
            return float((levels + shift).clip(0, 1) @ self.sites.sizes)

        wanted = np.clip(count(0), *self.task.space.active)
        if wanted == count(0):
            return levels.clip(0, 1)
        shift = brentq(lambda shift: count(shift) - wanted, -levels.max(), 1.001 - levels.min(), xtol=1e-5)
        return np.asarray((levels + shift).clip(0, 1))

    def switched(self, levels: Floats) -> Floats:
        """The allowed genome nearest to partly-on switches."""
        genes, genome = self.sites.genes, levels.copy()
        order = np.argsort(-levels[genes], kind="stable")
        counts = np.cumsum(self.sites.sizes[order])
        wanted = np.clip((levels[genes] > 0.5) @ self.sites.sizes, *self.task.space.active)
        genome[genes[order]] = counts <= wanted
        return np.asarray(self.task.space.repair(genome[None])[0])


class GradientThinning(Method[ArrayTask]):
    """Switches are hardened in rounds, each three times as slow as the last. Other genes take tabu walks."""

    name = "auto"

    def __init__(self, task: ArrayTask, settings: Settings) -> None:
        super().__init__(task, settings)
        self.rough = Slopes(task, task.space.start, coarse(task.goal), _ROUGH_ORDER)
        self.fine = Slopes(task, task.space.start, task.goal, _FINE_ORDER)
        self._open_ended = settings.generations is None and not settings.seconds
        self._began, self._pace_s = time.monotonic(), 1.0

    @property
    def generations(self) -> int | None:
        return int(BUDGET_WORK / _GENERATION_WORK) if self._open_ended else self.settings.generations

    def _round(self, length: int, generation: int) -> State:
        """A round of `length` generations, or of all that are left if the next would not fit after it."""
        if self.generations is not None:
            left = self.generations - generation - 1
        else:
            left = (
                int(0.85 * ((self.settings.seconds or 0) - time.monotonic() + self._began) / self._pace_s) - 1
            )
        genes = self.task.space.genes
        return {
            "levels": np.random.uniform(0.3, 0.7, genes),
            "speeds": np.zeros(genes),
            "push": np.array(_FIRST_PUSH),
            "stride": np.array(_LONGEST_STRIDE / 3),
            "length": np.array(max(left, 1) if left < 4 * length else length),
            "done": np.array(0),
        }

    def start(self) -> State:
        if self.rough.sites.switched:
            self.rough.walk(self.task.best.genome, self.rough.steps)
            return self._round(1, 0)
        design, self._proof = continuous_design(self.task)
        self.fine.walk(rounded(self.task, design, 1)[0], self.fine.steps)
        return {"stalled": np.array(0)}

    def step(self, state: State, generation: int) -> State | None:
        if not self.rough.sites.switched:
            if self._open_ended and state["stalled"] >= _PATIENCE:
                return None
            before = best_merit(self.task)
            self.fine.walk(self.task.best.genome, self.fine.steps)
            return {"stalled": (state["stalled"] + 1) * (best_merit(self.task) > before - PROGRESS_DB)}
        done, length, steps = int(state["done"]), int(state["length"]), self.rough.steps
        if done == length:
            self.fine.walk(self.rough.switched(state["levels"]), self.fine.steps)
            return self._round(3 * length, generation)
        began = time.monotonic()
        left = 1 - (done + np.arange(steps) / steps) / length
        state = {
            **state,
            **self.rough.harden(state, _FIRST_UNDECIDED * left),
            "done": np.array(done + 1),
        }
        self._pace_s = time.monotonic() - began
        self.task.judge(self.rough.switched(state["levels"])[None])
        return state

    def _improve(self) -> bool:
        slopes = Slopes(self.task, self.task.best.genome, self.task.goal, 4 * _FINE_ORDER)
        slopes.walk(self.task.best.genome, slopes.steps)
        return True
