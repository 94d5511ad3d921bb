"""Curved layouts, cosine elements and the whole sphere, against closed forms and nec2c."""

import json

import nec2c
import numpy as np
import pytest
from pattern_files import PHI_DEG, THETA_DEG, ffd
from support import needs

import necopt
from necopt.fields.probes import OperatingPoint
from necopt.fields.sources.structured.agreement import agreement
from necopt.fields.sources.structured.scope import obstacle
from necopt.geometry.directions import angles_deg, unit_vectors
from necopt.metrics.domains.hemisphere import Sphere
from necopt.problem.assembly.setup import build, build_checked

MHZ = 299.792458
CYLINDER = {"layout": "cylinder", "count": [8, 2], "radius": 0.7, "spacing": 0.6, "frequency_mhz": MHZ}
DIPOLE = {"kind": "dipole", "length": 0.47, "radius": 0.001, "segments": 7}
COSINE = {"kind": "cosine"}
SPHERE = {"region": "sphere", "beam": [100, 0], "sidelobes_beyond": 55}
ONE = {"layout": "positions", "positions": [[0, 0, 0]]}
DIRECTIONS = unit_vectors(*np.random.default_rng(1).uniform(0, 360, (2, 60)))
ARCH_DEG = np.array([-50.0, -15, 20, 55])
ARCH = {
    "layout": "positions",
    "positions": (1.2 * unit_vectors(ARCH_DEG, 0)).tolist(),
    "normals": unit_vectors(ARCH_DEG, 0).tolist(),
    "frequency_mhz": MHZ,
}
YAGI = (
    "GW 1 7 0 -0.235 0 0 0.235 0 0.001\nGW 2 7 -0.15 -0.25 0 -0.15 0.25 0 0.001\nGE 0\nEX 0 1 4 0 1 0\nEN\n"
)


def field_of(problem, weights, directions=DIRECTIONS):
    radiation = build(problem).field_model.radiate(np.asarray(weights, complex), OperatingPoint(MHZ))
    return radiation.field(directions)


def by_nec2c(centres, arms, weights, ground=()):
    """The field's magnitude in `DIRECTIONS`, of dipoles from centre - arm to centre + arm behind 50 ohms."""
    tags = range(1, len(weights) + 1)
    ends = np.hstack([centres - arms, centres + arms])
    cards = ["CE", *(f"GW {n} 7 {' '.join(f'{x:.7f}' for x in row)} 0.001" for n, row in zip(tags, ends))]
    cards += ["GE 0", *ground, *(f"LD 4 {n} 4 4 50 0" for n in tags), f"FR 0 1 0 0 {MHZ} 0"]
    cards += [f"EX 0 {n} 4 0 {w.real:.8f} {w.imag:.8f}" for n, w in zip(tags, weights)]
    directions = DIRECTIONS[DIRECTIONS[:, 2] > 0] if ground else DIRECTIONS
    return directions, nec2c.field("\n".join(cards), np.column_stack(angles_deg(directions)))


@needs("nec2c")
@pytest.mark.parametrize("axis", ["z", [0, 1, 1]], ids=["upright", "slanted"])
def test_an_optimised_cylinder_of_dipoles_agrees_with_nec2c(axis):
    problem = necopt.Problem(
        array={**CYLINDER, "count": [6, 2], "radius": 0.45},
        element={**DIPOLE, "axis": axis},
        vary={"weights": "complex"},
        pattern={"region": "sphere", "beam": [100, 0], "sidelobes_beyond": 70},
        goal={"maximize": "realised_gain"},
    )
    result = necopt.optimize(problem)
    phi_deg = np.tile(np.arange(6) * 60.0, 2)
    centres = 0.45 * unit_vectors(90, phi_deg) + np.outer(np.repeat([-0.3, 0.3], 6), [0, 0, 1])
    arms = 0.235 * unit_vectors(0 if axis == "z" else 45, phi_deg + 90)
    directions, expected = by_nec2c(centres, arms, result.weights)
    found = np.linalg.norm(field_of(problem, result.weights, directions), axis=1)
    assert found == pytest.approx(expected, abs=2e-3 * expected.max())


@needs("nec2c")
@pytest.mark.parametrize("height", [None, 0.3])
def test_dipoles_follow_an_arch_as_nec2c_has_them(height):
    ground = height and {"kind": "perfect", "height": height}
    problem = necopt.Problem(array=ARCH, element={**DIPOLE, "axis": "x"}, ground=ground)
    weights = np.array([1, 1j, -0.5, 0.7 - 0.2j])
    centres = np.add(ARCH["positions"], [0, 0, height or 0])
    directions, expected = by_nec2c(
        centres, 0.235 * unit_vectors(ARCH_DEG + 90, 0), weights, ["GN 1"] if height else []
    )
    fields = field_of(problem, weights, directions)
    assert np.linalg.norm(fields, axis=1) == pytest.approx(expected, abs=2e-3 * expected.max())
    embedded = build(problem).field_model.linear().embedded_fields(OperatingPoint(MHZ), directions)
    assert embedded @ weights == pytest.approx(fields, abs=1e-6 * expected.max())


def test_the_structured_solver_tilts_decks_in_free_space_and_declines_over_ground():
    problem = necopt.Problem(array=ARCH, element={"kind": "deck", "text": YAGI, "faces": "x"})
    antenna = build(problem).antenna
    reflectors = np.array([np.add(wire.start_m, wire.end_m) / 2 for wire in antenna.model().wires[1::2]])
    assert reflectors == pytest.approx(1.05 * unit_vectors(ARCH_DEG, 0))
    assert obstacle(antenna) is None
    assert agreement(antenna, np.array([1, 1j, -1, 0.5]), OperatingPoint(MHZ)).field < 1e-4
    assert "tilted" in obstacle(build(problem.replace(ground={"kind": "perfect", "height": 1})).antenna)


def test_an_uncoupled_deck_is_tilted_as_its_wires_are():
    array = {**ONE, "normals": [[1, 2, 3]], "frequency_mhz": MHZ}
    wired = necopt.Problem(array=array, element={"kind": "deck", "text": YAGI, "faces": "x"})
    solved, rotated = (field_of(each, [1]) for each in (wired, wired.replace(solve={"model": "analytic"})))
    assert rotated / rotated[0, 0] == pytest.approx(solved / solved[0, 0], abs=1e-5)


@pytest.mark.parametrize("exponent", [0, 0.75, 1, 12])
@pytest.mark.parametrize(("normal", "beam"), [([0, 0, 1], [0, 0]), ([0, 1, 1], [45, 90])])
def test_a_cosine_elements_directivity_is_4q_plus_2(exponent, normal, beam):
    element = {**COSINE, "exponent": exponent}
    problem = necopt.Problem(array={**ONE, "normals": [normal]}, element=element, pattern={"beam": beam})
    directivity_dbi = necopt.optimize(problem).metrics["directivity_dbi"]
    assert directivity_dbi == pytest.approx(10 * np.log10(4 * exponent + 2), abs=0.01)


@pytest.fixture(scope="module")
def cylinder():
    problem = necopt.Problem(array=CYLINDER, element=COSINE, vary={"weights": "complex"}, pattern=SPHERE)
    return necopt.optimize(problem)


def test_a_cosine_cylinders_sidelobes_are_those_of_a_direct_sum(cylinder):
    normals = cylinder.positions_wl * [1, 1, 0] / 0.7

    def level(directions):
        fields = np.exp(2j * np.pi * directions @ cylinder.positions_wl.T)
        return abs(fields * np.maximum(directions @ normals.T, 0) @ cylinder.weights)

    beam = unit_vectors(100, 0)
    dense = unit_vectors(np.arange(0, 181.0)[:, None], np.arange(360)).reshape(-1, 3)
    highest_db = 20 * np.log10(level(dense[dense @ beam <= np.cos(np.radians(55))]).max() / level(beam))
    assert cylinder.objective.bound <= cylinder.objective.reached < cylinder.objective.bound + 0.1
    assert cylinder.metrics["peak_sidelobe_db"] == pytest.approx(highest_db, abs=0.05)


def test_a_curved_result_is_drawn_in_space_and_comes_back_from_its_file(cylinder, tmp_path):
    from necopt import plots

    assert plots.plot_layout(cylinder).name == "3d"
    assert plots.plot_sphere(cylinder).get_ylim() == (180, 0)
    stored = json.loads(cylinder.problem.model_dump_json(by_alias=True, exclude_unset=True))
    assert necopt.Problem(**stored) == cylinder.problem


@pytest.mark.parametrize("element", [COSINE, {"kind": "short_dipole", "axis": [0, 1, 1]}])
def test_normals_in_a_csv_file_give_the_cylinder(element, tmp_path):
    listed = necopt.Problem(array=CYLINDER, element=element)
    positions_wl = build(listed).antenna.positions_wl
    rows = [",".join(map(str, [n, *at, *at[:2], 0])) for n, at in enumerate(positions_wl, 1)]
    (tmp_path / "at.csv").write_text("\n".join(["Element,X,Y,Z,Normal X,Normal Y,Normal Z", *rows[::-1]]))
    array = {"layout": "positions", "positions": str(tmp_path / "at.csv"), "frequency_mhz": MHZ}
    weights = np.exp(1j * np.arange(16))
    assert field_of(necopt.Problem(array=array, element=element), weights) == pytest.approx(
        field_of(listed, weights)
    )


@pytest.mark.parametrize(
    ("array", "drawn", "axis"),
    [(CYLINDER, [0, 0, 1], "z"), (CYLINDER, [1, 0, 0], [0, 0, -1]), (ARCH, [1, 0, 0], "x")],
    ids=["facing x on a wall", "facing z on a wall", "facing z on a roof"],
)
def test_an_imported_pattern_faces_its_normal(array, drawn, axis, tmp_path):
    theta, phi = np.meshgrid(np.radians(THETA_DEG), np.radians(PHI_DEG), indexing="ij")
    x, _, z = drawn
    short_dipole = np.stack([z * np.sin(theta) - x * np.cos(theta) * np.cos(phi), x * np.sin(phi)], -1) + 0j
    (tmp_path / "one.ffd").write_text(ffd({MHZ: short_dipole}))
    imported = necopt.Problem(array=array, element={"kind": "pattern", "file": str(tmp_path / "one.ffd")})
    ideal = necopt.Problem(array=array, element={"kind": "short_dipole", "axis": axis})
    weights = np.exp(1j * np.arange(build(ideal).antenna.count))
    found, expected = (field_of(each, weights) for each in (imported, ideal))
    assert found / found[0, 0] == pytest.approx(expected / expected[0, 0], abs=1e-3)


def test_the_sphere_has_peaks_sectors_and_means_below_the_horizon():
    sphere = Sphere(np.array([[0, 0, 0], [2.0, 2, 2]]))
    for top in unit_vectors([180, 133, 90.5], 77):
        peaks = sphere.whole().peaks(lambda directions, top=top: np.exp(20 * directions @ top))
        assert (peaks @ top).max() > 1 - 1e-6
    cap = sphere.sectors([((150, 0), (180, 360))])
    assert cap.contains(unit_vectors([180, 151, 149], 10)).tolist() == [True, True, False]
    assert not cap.rest().contains(unit_vectors([180], 0))[0]
    directions, shares = sphere.whole().averaging()
    assert shares @ (1 + directions[:, 2]) ** 2 == pytest.approx(4 / 3, rel=1e-3)


def test_a_taper_runs_along_a_cylinder():
    start = {"taper": "chebyshev", "sidelobe_db": -20}
    setup = build(necopt.Problem(array={**CYLINDER, "count": [4, 3]}, start=start))
    assert abs(setup.start_weights) == pytest.approx(np.repeat([11 / 18, 1, 11 / 18], 4))


def test_grating_lobes_are_named():
    tall = necopt.Problem(array={**CYLINDER, "spacing": 1.2}, element=COSINE, pattern=SPHERE)
    assert any("grating lobe at theta 48.7" in warning for warning in build_checked(tall).warnings)
    # The lattice's rows are 0.866 apart, so the lobe is at v = sin(40) - 1 / 0.866.
    hexagon = {"layout": "hexagonal", "count": 37, "spacing": 1.0}
    wide = necopt.Problem(array=hexagon, vary={"weights": "complex"}, pattern={"beam": [40, 90]})
    with pytest.raises(necopt.InputError, match=r"grating lobe at \[30\.7"):
        build_checked(wide)


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"array": {"layout": "hexagonal", "count": 20, "spacing": 0.5}}, "array.count.*19 or 37"),
        ({"array": {**CYLINDER, "count": 8}}, "array.count"),
        ({"array": {**CYLINDER, "lattice": "triangular"}}, "array.lattice.*planar"),
        ({"array": {**ONE, "normals": [[0, 0, 1]] * 2}}, "array.normals.*2 entries"),
        ({"array": {**ONE, "normals": [[0, 0, 0]]}}, r"array.normals\[1\]"),
        ({"array": ONE, "element": {**DIPOLE, "faces": "z"}}, "element.faces"),
        ({"array": ONE, "element": {"exponent": 2}}, "element.exponent.*cosine"),
        ({"array": ONE, "element": {**COSINE, "axis": "x"}}, "element.axis.*normals"),
        ({"array": ONE, "pattern": {"region": "sphere", "phi": 0}}, "pattern.region"),
        ({"array": ONE, "pattern": {"beam": [100, 0]}}, 'region = "sphere"'),
        (
            {"array": ONE, "pattern": SPHERE, "ground": {"kind": "perfect", "height": 1}},
            "pattern.region.*ground",
        ),
        (
            {
                "array": {"layout": "sunflower", "count": 9, "radius": 1},
                "vary": {"weights": "phase", "symmetric": True},
            },
            "vary.symmetric",
        ),
    ],
)
def test_mistakes_are_refused_by_name(tables, message):
    with pytest.raises(necopt.InputError, match=message):
        build(necopt.Problem(**tables))
