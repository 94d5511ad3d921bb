"""One seed's trial: solve its problem, examine every claim, and follow up with a related problem."""

import json
import time
import traceback
import warnings
from dataclasses import dataclass, field, replace

import numpy as np

import necopt
from hunt.claims import OPTIMAL_WITHIN_DB, Claim, examine
from hunt.draft import Dice
from hunt.follow_ups import fitted, loosened, traded, with_failure
from hunt.judge import Judge
from hunt.kinds.seeds import draw_of, kind_of
from hunt.kinds.sizes import with_sizes

_ATTEMPTS = 8
"""A problem that necopt refuses, as for a grating lobe among its sidelobes, is drawn again."""
_MOST_SECONDS = 5.0
"""Of processor time. A longer search is stopped, as by Ctrl-C, and what it then claims must be true too."""
_FAILURE_CHANCE = 0.15
_LOOSENING_CHANCE = 0.5
_TRADE_OFF_CHANCE = 0.1
_FOLLOWED_UP = ("array", "circular", "platform", "power", "noise")
"""The limits of these kinds are loosened and fitted. Only an ordinary array is also repaired and traded."""


@dataclass
class Trial:
    seed: int
    problems: dict = field(default_factory=dict)
    """The tables of each problem that was solved, by name. The seed's own is "drawn"."""
    claims: dict = field(default_factory=dict)
    faults: list = field(default_factory=list)
    """False claims, warnings and crashes."""
    beaten: list = field(default_factory=list)
    """Results that the rival beats by over 1 dB, whatever they claim."""
    left_out: list = field(default_factory=list)
    """For each result that was spared that comparison, the reason."""
    misses: list = field(default_factory=list)
    """Results that claim nothing false, but are unmet although a design is known that meets the limits."""
    refusals: list = field(default_factory=list)
    matches: list = field(default_factory=list)
    """For each optimum, whether the rival reached it from scratch."""
    seconds: float = 0.0


def claim_of(result):
    scan = result.details.get("scan") or {}
    loads = [] if result.load_ohms is None else result.load_ohms.tolist()
    return Claim(
        result.weights,
        result.positions_wl,
        result.status == "met",
        result.objective.reached,
        result.search.proof,
        result.objective.bound,
        result.search.proof_region,
        dict(result.metrics),
        {key: each.reached for key, each in _requirements(result) if "finer mesh" not in each.where},
        tuple((result.details.get("band") or {}).get("frequencies_mhz", ())),
        swept_beams=tuple(scan["beams"]) if scan.get("continuous") else (),
        doubts_scan=any("a worse one may remain" in each and "scan" in each for each in result.warnings),
        finer={
            key: each.fine_reached for key, each in _requirements(result) if each.fine_reached is not None
        },
        sizes=result.tuned or {str(port): x for port, x in enumerate(loads, 1) if not np.isnan(x)},
        study=result.details.get("tolerance"),
        keeps_width=any(each.startswith("No stated limit sets") for each in result.search.notes),
        is_interrupted=result.search.interrupted,
    )


def _requirements(result):
    keys = [(each.id, each.wanted) for each in result.requirements]
    return [(key, each) for key, each in zip(keys, result.requirements) if keys.count(key) == 1]


def _timer():
    began = time.process_time()
    return lambda: time.process_time() - began > _MOST_SECONDS


def guarded(trial, name, work):
    """What `work` returns, or None if it fails. A warning or a crash is a fault."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            return work()
        except necopt.InputError as error:
            trial.refusals.append(f"{name}: {error}")
        except Exception:
            trial.faults.append(f"{name}: crash: {traceback.format_exc()}")
        finally:
            texts = {f"{each.message} ({each.filename}:{each.lineno})" for each in caught}
            trial.faults += [f"{name}: warning: {text}" for text in sorted(texts)]
    return None


def _with_efficiency_rule(tables, result):
    """Where necopt says that its default rule binds, its claims are of the problem with that limit."""
    listed = [each.wanted for each in result.requirements if each.id == "taper_efficiency"]
    least = result.search.held_efficiency or next(iter(listed), None)
    return tables | {"goal": {"min_taper_efficiency": least} | tables.get("goal", {})} if least else tables


def _examined(trial, name, tables, result, known):
    trial.problems[name] = tables
    tables = _with_efficiency_rule(tables, result)
    trial.claims[name] = claim = claim_of(result)
    findings = examine(tables, claim, known, Dice(trial.seed, name).rng)
    trial.faults += [f"{name}: {fault}" for fault in findings.faults]
    trial.matches += [] if findings.is_matched is None else [findings.is_matched]
    trial.beaten += [f"{name}: {findings.beaten}"] if findings.beaten else []
    trial.left_out += [findings.left_out] if findings.left_out else []
    judge = Judge(with_sizes(tables, claim.sizes))
    if not claim.is_met and any(judge.controls.allows(each) and judge.meets(each) for each in known):
        trial.misses.append(f"{name}: unmet, although a known design meets the limits")


def _solved(trial, name, tables, known):
    def solve():
        result = necopt.optimize(necopt.Problem(**tables), stop=_timer())
        repr(result)  # The summary that a user reads must not fail either.
        return result

    trial.problems[name] = tables
    result = guarded(trial, name, solve)
    if result is not None:
        _examined(trial, name, tables, result, known)
    return result


def _loosen(trial, tables, dice):
    """A design that meets a problem meets a looser one, so a proved result may not get worse."""
    first = trial.claims["drawn"]
    looser = loosened(tables, dice)
    if looser is None or _solved(trial, "loosened", looser, [first.weights]) is None:
        return
    second = trial.claims["loosened"]
    to_db = Judge(tables).objective.scale.to_db
    is_worse = not second.is_met or to_db(second.reached) > to_db(first.reached) + 2 * OPTIMAL_WITHIN_DB
    if is_worse and first.proof and not first.region:
        status = "met" if second.is_met else "unmet"
        trial.faults.append(
            f"loosened: worse: {second.reached:.6g}, {status}, after a proved {first.reached:.6g}"
        )


def _fail(trial, tables, result, dice):
    element = int(dice.rng.choice(np.flatnonzero(result.weights))) + 1
    study = guarded(trial, "repaired", lambda: necopt.failures(result, [[element]], stop=_timer()))
    if study is not None and study.rows:
        [row] = study.rows
        damaged = with_failure(tables, element, int(np.count_nonzero(row.damaged.weights)))
        _examined(trial, "repaired", damaged, row.recovered, [row.damaged.weights])


def _trade(trial, tables, dice):
    """A front's ends and its compromise are each a design, whose figures and verdict must be true."""
    if (problems := traded(tables, dice)) is None:
        return
    front_tables, point_tables = problems

    def solve():
        result = necopt.optimize(necopt.Problem(**front_tables), stop=_timer())
        return {"first": result.front[0], "compromise": result, "last": result.front[-1]}

    trial.problems["traded"] = front_tables
    for place, point in (guarded(trial, "traded", solve) or {}).items():
        trial.claims["traded"] = claim = replace(claim_of(point), proof=None)
        findings = examine(
            _with_efficiency_rule(point_tables, point), claim, [], dice.rng, seeks_better=False
        )
        trial.faults += [f"traded: {place} point: {fault}" for fault in findings.faults]


def _follow_up(trial, tables, result):
    dice = Dice(trial.seed, "follow-up")
    claim = trial.claims["drawn"]
    is_ordinary = kind_of(trial.seed) == "array"
    if "position" in tables["vary"] or kind_of(trial.seed) not in _FOLLOWED_UP:
        return
    if is_ordinary and claim.is_met and (front_dice := Dice(trial.seed, "front")).chance(_TRADE_OFF_CHANCE):
        _trade(trial, tables, front_dice)
    if claim.is_impossible:
        # The nearest design is on the very edge of what can be met, where a false disproof is likeliest.
        if reachable := fitted(tables, claim.weights):
            _solved(trial, "fitted", reachable, [claim.weights])
    elif is_ordinary and dice.chance(_FAILURE_CHANCE):
        _fail(trial, tables, result, dice)
    elif claim.is_met and claim.kind != "neither" and dice.chance(_LOOSENING_CHANCE):
        _loosen(trial, tables, dice)


def run(seed):
    began = time.process_time()
    trial = Trial(seed)
    for attempt in range(_ATTEMPTS):
        tables, known = draw_of(seed, attempt)
        result = _solved(trial, "drawn", tables, [known])
        if result is not None:
            _follow_up(trial, tables, result)
        if result is not None or trial.faults:
            break
    trial.seconds = time.process_time() - began
    return trial


def _toml_value(value):
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {_toml_value(each)}" for key, each in value.items()) + " }"
    if isinstance(value, list):
        return "[" + ", ".join(map(_toml_value, value)) + "]"
    return json.dumps(value)


def as_toml(tables):
    sections = (
        f"[{name}]\n" + "".join(f"{key} = {_toml_value(value)}\n" for key, value in table.items())
        for name, table in tables.items()
    )
    return "\n".join(sections)
