"""What imported patterns cannot give, and keys that contradict them."""

from necopt.fields.tabulated.patterns import PatternSet, frequencies_text
from necopt.metrics.figures import Need
from necopt.problem.layout import layout_wl, network_ohms
from necopt.problem.messages import Mistake, blaming
from necopt.problem.schema.hardware import BEAMFORMER_KEYS
from necopt.problem.schema.tables import ProblemTables
from necopt.problem.validation.hardware import Mistakes

NEEDS_NETWORK = "needs the S-parameters. Add array.network, a Touchstone file"


def import_key_mistakes(problem: ProblemTables) -> Mistakes:
    """What must be right before the patterns are read."""
    array = problem.array
    element = problem.element
    if element.kind == "pattern" and element.file is None:
        yield Mistake("element.file", 'is missing. kind = "pattern" takes the far field of one element')
    if element.kind == "pattern" and element.axis not in (None, "radial", "tangential"):
        yield Mistake("element.axis", 'turns a pattern only "radial" or "tangential". Export it as it stands')
    if (array.source_volts is None) != (array.port_ohms is None):
        missing = "port_ohms" if array.port_ohms is None else "source_volts"
        yield Mistake(
            f"array.{missing}", "is missing. source_volts and port_ohms describe the drive together"
        )
    drives = [key for key in ("incident_w", "source_volts", "efficiencies") if key in array.given()]
    if len(drives) > 1:
        yield Mistake(f"array.{drives[1]}", f"contradicts array.{drives[0]}: each sets the scale. Keep one")
    if problem.ground and (problem.is_imported or element.kind == "pattern"):
        yield Mistake("ground", "does not apply to imported patterns, which include their ground. Remove it")
    if problem.is_imported and problem.model not in ("imported", "analytic"):
        yield Mistake("solve.model", f'"{problem.model}" needs wires, and these are patterns. Remove it')


def imported_mistakes(problem: ProblemTables) -> Mistakes:
    """With the patterns read."""
    patterns = problem.imported_patterns
    if patterns is None:
        return
    rules = (
        (_frequencies, _fixed_hardware, _feed, _unplaced) if problem.is_imported else (_frequencies, _element)
    )
    for rule in rules:
        yield from rule(problem, patterns)


def import_lacks(problem: ProblemTables, need: Need | None) -> str | None:
    """Why the problem's patterns do not provide this, and the fix; None if it is not for them to say."""
    patterns = problem.imported_patterns
    if patterns is None or need not in ("ports", "incident", "input", "sphere"):
        return None
    if need == "sphere" or (need == "input" and not problem.is_imported):
        return (
            f"needs the whole sphere, and the patterns cover {patterns.grid.describe()}. Export it all, or "
            "set over_ground = true if there is no field below the horizon"
        )
    if not problem.is_imported:
        return (
            'needs ports, and a repeated pattern has none. Import the whole array, with layout = "imported"'
        )
    if problem.model == "analytic":
        return "needs the patterns' scale, which the analytic model leaves out. Remove solve.model"
    if need == "incident":
        return f"needs the patterns' scale. {patterns.notes[-1]}"
    return NEEDS_NETWORK


def _frequencies(problem: ProblemTables, patterns: PatternSet) -> Mistakes:
    pattern = problem.pattern
    if pattern.has_continuous_band:
        yield Mistake(
            "pattern.band_mhz",
            "asks for every frequency in a range, and the patterns are known only at "
            f"{frequencies_text(patterns.frequencies_mhz)}. List those that must hold",
        )
    for key, listed in (
        ("pattern.band_mhz", pattern.frequencies_mhz),
        ("array.frequency_mhz", [problem.frequency_mhz]),
    ):
        with blaming(key):
            for frequency_mhz in listed:
                patterns.index(frequency_mhz)


def _element(problem: ProblemTables, patterns: PatternSet) -> Mistakes:
    if patterns.count > 1:
        yield Mistake(
            "element.file",
            f'has {patterns.count} ports, and an element has one. Use array.layout = "imported" for them all',
        )
    if patterns.over_ground and layout_wl(problem.array)[:, 2].any():
        key = "array.positions" if problem.array.positions else "array.count"
        yield Mistake(key, "raises a pattern that includes its ground. Keep every z at 0")


def _fixed_hardware(problem: ProblemTables, patterns: PatternSet) -> Mistakes:
    moves = {
        "start.moves": problem.start.moves,
        "vary.position": problem.vary.position,
        "tolerance.position": problem.tolerance and problem.wavelengths(problem.tolerance.position),
    }
    for key in (key for key, value in moves.items() if value):
        yield Mistake(
            key,
            "cannot move imported ports, whose coupling would change. Remove it, or repeat one pattern with "
            'element.kind = "pattern"',
        )


def _feed(problem: ProblemTables, patterns: PatternSet) -> Mistakes:
    feed = problem.feed
    if feed.off == "removed":
        yield Mistake("feed.off", '"removed" needs separate elements, and these are only ports. Use "open"')
    if feed.drive == "current":
        yield Mistake(
            "feed.drive", "does not apply to imported patterns: a weight is an incident wave. Remove it"
        )
    if patterns.network is None:
        for key in (key for key in feed.given() if key not in (*BEAMFORMER_KEYS, "max_power_w")):
            yield Mistake(f"feed.{key}", NEEDS_NETWORK)
    elif feed.source_ohms == 0:
        yield Mistake("feed.source_ohms", "must be above 0, since a weight is an incident wave. Remove it")
    elif network_ohms(problem) is None and "source_ohms" not in feed.model_fields_set:
        ohms = patterns.network.reference_ohms
        yield Mistake(
            "feed.source_ohms",
            f"is missing, and the network's ports range from {ohms.min():g} to {ohms.max():g} ohms. Give the "
            "impedance that feeds them",
        )
    if feed.match and problem.model == "analytic":
        yield Mistake("feed.match", "needs impedances, and the analytic model has none. Remove solve.model")


def _unplaced(problem: ProblemTables, patterns: PatternSet) -> Mistakes:
    """Where the files give no positions, nothing may depend on them."""
    if patterns.positions_m is not None or patterns.count == 1:
        return
    uses = {
        "start.steer": problem.start.steer,
        "start.taper": problem.start.taper in ("chebyshev", "taylor"),
        "vary.symmetric": problem.vary.symmetric,
        "pattern.scan": problem.pattern.scan,
        "feed.steer": problem.feed.steer == "element",
        "feed.delay": problem.feed.delay,
    }
    for key in (key for key, value in uses.items() if value):
        yield Mistake(key, "needs the ports' positions, which the files do not give. Add array.positions")
    if problem.model == "analytic":
        yield Mistake("array.positions", "is missing, and the array factor needs them. Add one for each port")
