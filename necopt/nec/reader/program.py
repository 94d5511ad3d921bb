"""Follow a deck's control cards in order, and collect the runs they ask for.

As in NEC, RP, XQ, NE and NH solve the antenna as it then stands, and the first card of a kind after a
solve replaces the earlier ones. Unlike in NEC, no card is lost by its place in the deck.
"""

from dataclasses import dataclass, field, replace
from typing import Any

from necopt.nec.model import Grid, Ground, Model, Run
from necopt.nec.reader import control
from necopt.nec.reader.cards import Card
from necopt.nec.reader.segments import SegmentEnds, Segments
from necopt.nec.reader.symmetry import symmetric_loads
from necopt.nec.reader.values import Values

DEFAULT_FREQUENCY_MHZ = 299.8
MAX_ITEMS = 40_000
"""Sources, loads, lines and frequencies, over all the control cards of a structure."""

_NOT_COMPUTED = {
    "NE": "near fields are not computed",
    "NH": "near fields are not computed",
    "CP": "the coupling between segments is not computed",
    "WG": "no Green's function file is written",
}
_SCREEN_MODES = (4, 5, 6)
_PRINTING_ONLY = ("PT", "PQ", "PL")


@dataclass(frozen=True)
class _Setting:
    """What the cards of one kind say at present, and the first of those cards."""

    card: Card
    items: tuple[Any, ...]


@dataclass
class _Solve:
    settings: dict[str, _Setting]
    grids: list[Grid] = field(default_factory=list)

    def items(self, kind: str) -> tuple[Any, ...]:
        return self.settings[kind].items if kind in self.settings else ()

    def last(self, kind: str) -> Any:
        return self.items(kind)[-1] if self.items(kind) else None


class Program:
    """The control cards of one structure. `bare` is that structure and `end` the card that closed it.

    `section` counts the segments that repeat round a symmetric structure, and is 0 for any other. A structure
    with a `passive_mhz` is part of an antenna for that frequency, and needs no source or ground of its own.
    """

    def __init__(
        self, bare: Model, section: int, end: Card, notes: list[str], passive_mhz: float | None = None
    ) -> None:
        self._passive_mhz = passive_mhz
        self._bare = bare
        self._section = 0 if end.version == 5 else section
        self._end = end
        self._notes = notes
        self._segments = (SegmentEnds if end.version == 5 else Segments)(bare.wires)
        self._settings: dict[str, _Setting] = {}
        self._changed: set[str] = set()
        """The kinds of card met since the last solve."""
        self._before_near_field: set[str] = set()
        self._solves: list[_Solve] = []
        self._previous = ""
        self._items = 0

    def add(self, values: Values) -> None:
        """Apply one control card."""
        card = values.card
        kind = "NT" if card.mnemonic == "TL" else card.mnemonic
        if kind in _NOT_COMPUTED:
            if not any(note.endswith(_NOT_COMPUTED[kind]) for note in self._notes):
                self._notes.append(card.note(_NOT_COMPUTED[kind]))
            if kind in ("NE", "NH") and self._starts_run(values):
                self._solve()
            elif kind in ("NE", "NH"):
                self._before_near_field = set(self._changed)
        elif kind in ("RP", "XQ"):
            self._solve().grids += self._grids(values)
        elif kind not in _PRINTING_ONLY:
            values.refuse_surplus(10)
            self._set(kind, card, self._read(kind, values))
        self._previous = kind

    def _starts_run(self, near_field: Values) -> bool:
        """NEC solves at NE or NH unless it sweeps. One with no points or no FR is a GUI's placeholder."""
        now = _Solve(self._settings)
        has_points = any(near_field.integer(index) for index in (1, 2, 3))
        return has_points and bool(now.items("EX")) and len(now.items("FR")) == 1

    def _read(self, kind: str, values: Values) -> list[Any] | None:
        """The card's items; None if it clears those of its kind."""
        match kind:
            case "EX" if values.integer(0) in (1, 2, 3, 4):
                return [values.card]
            case "EX":
                return [control.source(values, self._segments, self._notes)]
            case "LD":
                return None if values.integer(0) == -1 else control.loads(values, self._segments, self._notes)
            case "NT":
                cleared = not values.text(1).endswith("%") and values.integer(1) == -1
                if cleared and not any(values.reals(4, 6)):
                    return None
                return [control.link(values, self._segments)]
            case "FR":
                return control.frequencies_mhz(values)
            case "GN":
                return [control.ground(values)]
            case "GD":
                return [control.second_medium(values, 4)]
            case "EK":
                return [values.integer(0) != -1]
            case _:
                return [values.real(4) or None]

    def _set(self, kind: str, card: Card, items: list[Any] | None) -> None:
        self._items += len(items or ())
        if self._items > MAX_ITEMS:
            raise card.error(
                f"is past the limit of {MAX_ITEMS:,} sources, loads, lines and frequencies in all."
            )
        # Any other NE or NH ends a run only if a card would replace another.
        if kind in self._before_near_field:
            self._solve()
        if kind == "GN" and "GD" not in self._changed:
            self._settings.pop("GD", None)
        if items is None or kind not in self._changed:
            self._settings[kind] = _Setting(card, tuple(items or ()))
        else:
            earlier = self._settings[kind]
            if kind == "FR" or (kind in ("EX", "LD", "NT") and self._previous != kind):
                self._notes.append(
                    card.note(
                        f"was added to line {earlier.card.line}; plain NEC-2 would drop the earlier one"
                    )
                )
            elif kind in ("GN", "GD") and items[-1] != earlier.items[-1]:
                self._notes.append(card.note(f"replaces the ground of line {earlier.card.line}"))
            self._settings[kind] = _Setting(earlier.card, earlier.items + tuple(items))
        self._changed.add(kind)

    def _solve(self) -> _Solve:
        if self._changed or not self._solves:
            self._solves.append(_Solve(dict(self._settings)))
        self._changed = set()
        self._before_near_field = set()
        return self._solves[-1]

    def _grids(self, values: Values) -> list[Grid]:
        if values.card.mnemonic == "XQ":
            cuts = {1: (0.0, 0.0, 1), 2: (90.0, 0.0, 1), 3: (0.0, 90.0, 2)}.get(values.integer(0))
            return [Grid(0.0, 1.0, 91, *cuts, mode=0)] if cuts else []
        values.refuse_surplus(10)
        grid = control.grid(values)
        if grid.mode == 1:
            self._notes.append(values.card.note("the surface wave (mode 1) is not computed"))
            return []
        return [grid]

    def finish(self) -> list[Run]:
        """The runs, in the deck's order. Neighbours that differ only in their grids are merged."""
        self._apply_late_cards()
        runs: list[Run] = []
        unsolved: Card | None = None
        for solve in self._solves:
            if waves := [item for item in solve.items("EX") if isinstance(item, Card)]:
                unsolved = waves[0]
                self._notes.append(unsolved.note("the run with this incident field is not solved"))
            elif solve.items("EX") or self._passive_mhz:
                run = self._run(solve)
                if runs and (runs[-1].model, runs[-1].frequencies_mhz) == (run.model, run.frequencies_mhz):
                    run = replace(run, grids=runs.pop().grids + run.grids)
                runs.append(run)
        if not runs and unsolved:
            raise unsolved.error(
                "types 1 to 4 light the structure with a plane wave or an elementary current, and necopt "
                "solves antennas that are fed. Put a voltage source (EX 0) on a segment."
            )
        return runs

    def _apply_late_cards(self) -> None:
        """Cards after the last RP or XQ: the first of a kind was meant for all runs, another for one more."""
        for kind in sorted(self._changed) if self._solves else ():
            setting = self._settings[kind]
            own_run = kind in self._before_near_field and kind not in ("GN", "GD", "FR", "EX")
            if own_run or any(kind in solve.settings for solve in self._solves):
                self._notes.append(setting.card.note("comes after the last RP or XQ, and makes one more run"))
                continue
            self._notes.append(setting.card.note("comes after the last RP or XQ, and was applied anyway"))
            self._changed.remove(kind)
            for solve in self._solves:
                solve.settings[kind] = setting
        self._solve()

    def _run(self, solve: _Solve) -> Run:
        frequencies = (self._passive_mhz,) if self._passive_mhz else solve.items("FR")
        if not frequencies:
            self._notes.append(
                f"with no FR card, the frequency is NEC's default, {DEFAULT_FREQUENCY_MHZ} MHz"
            )
            frequencies = (DEFAULT_FREQUENCY_MHZ,)
        sources = solve.items("EX")
        if len({source.segment for source in sources}) < len(sources):
            raise solve.settings["EX"].card.error("two sources from here on share a segment. Remove one.")
        ground, grids = self._ground(solve)
        loads = control.with_traps_tuned(solve.items("LD"), frequencies[0])
        if self._section:
            loads = symmetric_loads(loads, self._section, self._bare.segment_count, self._notes)
        model = replace(
            self._bare,
            sources=sources,
            loads=loads,
            links=solve.items("NT"),
            ground=ground,
            ground_contact=self._bare.ground_contact if ground else 0,
            extended_kernel=bool(solve.last("EK")),
            interaction_range_wl=solve.last("KH"),
        )
        return Run(model, frequencies, tuple(grids))

    def _ground(self, solve: _Solve) -> tuple[Ground | None, list[Grid]]:
        ground = solve.last("GN")
        cliff = solve.last("GD")
        grids = solve.grids
        plain = [replace(grid, mode=None) for grid in grids]
        if ground is None:
            if self._bare.ground_contact and "GN" not in solve.settings and not self._passive_mhz:
                self._notes.append(
                    self._end.note("announces a ground, but with no GN card this is free space")
                )
            if cliff:
                self._notes.append(solve.settings["GD"].card.note("has no effect without a ground (GN)"))
            return None, plain
        modes = {grid.mode or 0 for grid in grids}
        medium = cliff or ground.second_medium
        # A cliff of no radius and no depth around a perfect ground is how plain NEC-2 spells MININEC's.
        if medium and ground.kind == "perfect" and medium[2:] == (0, 0) and modes <= {3} and (cliff or modes):
            return Ground("mininec", *medium[:2]), plain
        ground = replace(ground, second_medium=medium)
        if not (ground.second_medium or ground.radials):
            return ground, plain
        if ground.second_medium and modes.isdisjoint({2, 3, 5, 6}):
            card = solve.settings["GD" if cliff else "GN"].card
            self._notes.append(card.note("as in NEC, only RP modes 2, 3, 5 and 6 see the second medium"))
        if ground.radials and modes and modes.isdisjoint(_SCREEN_MODES):
            card = solve.settings["GN"].card
            self._notes.append(
                card.note("as in NEC, the pattern sees the screen only in RP modes 4, 5 and 6")
            )
        # The beam is sought over the fullest ground that the deck asks for; with no RP card, over its screen.
        unasked = _SCREEN_MODES[0] if ground.radials and ground.kind == "reflection" else 0
        return replace(ground, pattern_mode=max(modes, default=unasked)), grids
