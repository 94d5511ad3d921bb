"""Controls under which the elements' fields cancel in the beam's direction, whatever the search chooses.

Opposite dipoles of a tangential ring point opposite ways, for example, so equal weights on them give a null
broadside to the pair. Every level is relative to the beam, and would then be rounding error.
"""

import numpy as np

from necopt.design.encoding import Encoding
from necopt.design.generators import rng, seeded
from necopt.fields.model import FieldModel
from necopt.metrics.beam import is_null
from necopt.problem.assembly.domain import Condition, direction_text
from necopt.problem.assembly.setup import Setup
from necopt.problem.messages import Mistake

_DESIGNS = 40
"""So many random designs are tried. Even where half of all designs have the null, not all of these would."""


def refuse_cancelled_beam(setup: Setup, encoding: Encoding) -> None:
    """Raise a Mistake if no design has any field in the beam's direction.

    As a rule the first design has, and one sum over ideal elements shows it. The problem's own model is
    solved only to confirm a refusal, since coupling may fill the null.
    """
    antenna = setup.antenna
    if not encoding.space.genes or antenna.whole or antenna.loaded.any():
        return
    models = [setup.ideal_model] * _DESIGNS + [setup.exact_model]
    with seeded(0, 0):
        for condition in setup.conditions:
            beam = condition.reference_beam
            if beam is not None and all(_has_null(setup, encoding, condition, each) for each in models):
                raise _mistake(setup, direction_text(beam))


def _has_null(setup: Setup, encoding: Encoding, condition: Condition, model: FieldModel) -> bool:
    """Has a random design a null in the beam, against the same amplitudes with random phases?"""
    weights, offsets_wl = encoding.weights_and_moves(encoding.space.random(1)[0])
    model = model.on(setup.antenna.moved(offsets_wl))
    scrambled = weights * np.exp(2j * np.pi * rng().random(len(weights)))
    assert condition.beam is not None
    beam = setup.domain.directions([condition.beam])
    solved = (model.radiate(each, condition.point, ports=False) for each in (weights, scrambled))
    return is_null(*(each.level(beam, setup.problem.pattern.polarisation)[0] for each in solved))


def _mistake(setup: Setup, beam: str) -> Mistake:
    vary = setup.problem.vary
    cause = f"cancel in the beam's direction, {beam}, in every design"
    if vary.symmetric:
        return Mistake("vary.symmetric", f"ties elements whose fields {cause}. Remove it, or move the beam")
    return Mistake(
        "vary",
        f"the elements' fields {cause} that it allows. Free the phases of each element, or move the beam",
    )
