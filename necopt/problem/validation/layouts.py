"""Mistakes in the way that elements face, and in judging the whole sphere."""

from necopt.problem.layout import deck_of, element_count, element_of, normals_of
from necopt.problem.messages import Mistake
from necopt.problem.schema.tables import ProblemTables
from necopt.problem.validation.hardware import Mistakes


def layout_mistakes(problem: ProblemTables) -> Mistakes:
    """With the positions read, and their number checked."""
    for rule in (_normals, _facing, _rotations, _sphere):
        yield from rule(problem)


def _normals(problem: ProblemTables) -> Mistakes:
    normals = problem.array.normals
    if normals is None:
        return
    if len(normals) != (count := element_count(problem)):
        yield Mistake("array.normals", f"has {len(normals)} entries for {count} elements. Give one for each")
    for number, normal in enumerate(normals, 1):
        if max(map(abs, normal)) < 1e-9:
            yield Mistake(f"array.normals[{number}]", "has no direction. Give a vector such as [1, 0, 0]")


def _facing(problem: ProblemTables) -> Mistakes:
    element = problem.element
    is_radial = element.axis in ("radial", "tangential")
    if element.kind == "cosine" and is_radial:
        yield Mistake(
            "element.axis",
            'does not turn a cosine element. For a ring that faces outwards, use layout = "cylinder" with '
            "one row, as in count = [16, 1]",
        )
    if normals_of(problem.array) is None:
        if element.faces:
            yield Mistake("element.faces", 'needs array.normals, or layout = "cylinder". Remove it')
        return
    if element.faces and is_radial:
        yield Mistake("element.faces", f'contradicts axis = "{element.axis}". Remove one')
    if element.axis == "tangential" and element.kind in ("deck", "pattern"):
        yield Mistake(
            "element.axis", f"contradicts the normals, along which a {element.kind} faces. Remove it"
        )


def _rotations(problem: ProblemTables) -> Mistakes:
    rotations = problem.element.rotations_deg
    if rotations is None:
        return
    key = "element.rotations_deg"
    if len(rotations) != (count := element_count(problem)):
        yield Mistake(key, f"has {len(rotations)} entries for {count} elements. Give one for each")
    is_dipole = problem.element.kind in ("dipole", "short_dipole")
    if is_dipole and normals_of(problem.array) is None and not any(element_of(problem).axis[:2]):
        yield Mistake(
            key, 'turns the elements about z, which does nothing to a dipole along z. Set axis = "x"'
        )


def _sphere(problem: ProblemTables) -> Mistakes:
    pattern = problem.pattern
    if pattern.region != "sphere":
        return
    deck = deck_of(problem)
    patterns = problem.imported_patterns
    if problem.ground or (deck and deck.runs[0].model.ground) or (patterns and patterns.over_ground):
        yield Mistake(
            "pattern.region", '"sphere" reaches under the ground, where there is no field. Remove it'
        )
