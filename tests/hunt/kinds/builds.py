"""The rival's own Monte Carlo study of a design under errors of amplitude and phase, and dead elements."""

import numpy as np
from scipy.stats import fisher_exact

from hunt.figures import Lobe, Over, decibels

_BUILDS = 3000
_BATCH = 250
_BY_CHANCE = 1e-5
"""Two yields disagree if chance would part them so far less often than this."""


def _builds(weights, errors, rng):
    shape = _BUILDS, len(weights)
    gains = 10 ** (rng.normal(0, errors.get("amplitude_db", 0), shape) / 20)
    turns = np.exp(1j * np.radians(rng.normal(0, errors.get("phase_deg", 0), shape)))
    return weights * gains * turns * (rng.random(shape) >= errors.get("failure_rate", 0))


def _holds(limit, view, weights, builds):
    """Which builds (P,) keep a limit. Their sidelobes are in the region of the nominal design's."""
    is_open = limit.id == "peak_sidelobe" and view.stated_sidelobes is None
    ratio = limit.ratio(view, Lobe(view.beyond(view.first_minima(weights), weights) if is_open else None))
    batches = np.split(builds, len(builds) // _BATCH)
    if ratio is None:
        found = [limit.own(view, batch) for batch in batches]
    else:
        rows = [
            np.concatenate([grid, crests]) if isinstance(part, Over) else grid
            for part, grid, crests in zip(
                (ratio.top, ratio.bottom), ratio.sampled(1), ratio.at_worst(weights)
            )
        ]
        found = [ratio.of(rows, batch) for batch in batches]
    return decibels(np.concatenate(found)) <= limit.limit_db


def false_yields(judge, weights, study, rng):
    """A sentence for each yield of a study that the rival's builds contradict, by Fisher's exact test."""
    builds = _builds(weights, judge.tables["tolerance"], rng)
    passed = {}
    for limit in filter(lambda each: not _is_default_rule(each, study), judge.limits):
        holds = np.all([_holds(limit, view, weights, builds) for view in judge.views()], axis=0)
        passed[limit.id, limit.wanted] = passed.get((limit.id, limit.wanted), True) & holds
    pairs = [("all the limits", study["yield"], np.all([builds.any(axis=1), *passed.values()], axis=0))]
    keys = [(each["id"], each.get("wanted")) for each in study["figures"]]
    for key, figure in zip(keys, study["figures"]):
        if key in passed and keys.count(key) == 1:
            pairs.append((figure["id"], figure["yield"], passed[key]))
    for name, said, holds in pairs:
        count = round(said * study["trials"])
        table = [[count, study["trials"] - count], [holds.sum(), (~holds).sum()]]
        if fisher_exact(table).pvalue < _BY_CHANCE:
            yield f"yield: that of {name} is given as {said:.3f}, and is {holds.mean():.3f}"


def _is_default_rule(limit, study):
    """The yield counts the limits that the problem states, and the peak rule, but not the efficiency rule."""
    return limit.id == "taper_efficiency" and all(
        each["id"] != limit.id or "yield" not in each for each in study["figures"]
    )
