"""Controls under which the elements' fields cancel in the beam's direction, whatever the search chooses.

Opposite dipoles of a tangential ring point opposite ways, for example, so equal weights on them give a null
broadside to the pair. Every level is relative to the beam, and would then be rounding error.
"""

import numpy as np

from necopt.arrays import Floats
from necopt.design.encoding import Encoding
from necopt.design.generators import rng, seeded
from necopt.fields.model import FieldModel
from necopt.problem.assembly.domain import Condition, direction_text
from necopt.problem.assembly.setup import Setup
from necopt.problem.messages import Mistake

_DESIGNS = 40
"""Tried at random. Even where half of all designs have a null there, these would not all have it."""
_ROUNDING = 1e-16
"""Of the power that the same amplitudes give with random phases."""


def refuse_cancelled_beam(setup: Setup, encoding: Encoding) -> None:
    """Raise a Mistake if no design has any field in the beam's direction.

    As a rule the first design has, and one sum over ideal elements shows it. The problem's own model is
    solved only to confirm a refusal, since coupling may fill the null.
    """
    antenna = setup.antenna
    if not encoding.space.genes or antenna.whole or antenna.loaded.any():
        return
    with seeded(0, 0):
        for condition in setup.conditions:
            if condition.reference_beam is not None and _is_always_null(setup, encoding, condition):
                raise _mistake(setup, direction_text(condition.reference_beam))


def _is_always_null(setup: Setup, encoding: Encoding, condition: Condition) -> bool:
    def is_null(model: FieldModel) -> bool:
        return _has_null(setup, encoding, condition, model, encoding.space.random(1)[0])

    return all(is_null(setup.ideal_model) for _ in range(_DESIGNS)) and is_null(setup.exact_model)


def _has_null(
    setup: Setup, encoding: Encoding, condition: Condition, model: FieldModel, genome: Floats
) -> bool:
    weights, offsets_wl = encoding.weights_and_moves(genome)
    model = model.on(setup.antenna.moved(offsets_wl))
    scrambled = weights * np.exp(2j * np.pi * rng().random(len(weights)))
    assert condition.beam is not None
    beam = setup.domain.directions([condition.beam])
    polarisation = setup.problem.pattern.polarisation
    own, by_chance = (
        model.radiate(each, condition.point, ports=False).level(beam, polarisation)[0]
        for each in (weights, scrambled)
    )
    return bool(own < _ROUNDING * by_chance)


def _mistake(setup: Setup, beam: str) -> Mistake:
    vary = setup.problem.vary
    cause = f"cancel in the beam's direction, {beam}, in every design"
    if vary.symmetric:
        return Mistake("vary.symmetric", f"ties elements whose fields {cause}. Remove it, or move the beam")
    return Mistake(
        "vary",
        f"the elements' fields {cause} that it allows. Free the phases of each element, or move the beam",
    )
