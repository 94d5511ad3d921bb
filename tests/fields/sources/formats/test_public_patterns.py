"""Real exports of HFSS, CST, FEKO and GRASP, read in place, against the figures recorded with them."""

import json
import lzma
from functools import cache

import numpy as np
import pytest
from pattern_files import PUBLIC_PATTERNS, UNIT_GAIN, needs_public

import necopt
from necopt.errors import InputError
from necopt.fields.polarisation import power
from necopt.fields.sources.formats.assembly import Statements, import_patterns
from necopt.fields.sources.formats.files import read_file
from necopt.fields.sources.formats.scale import Drive
from necopt.fields.tabulated.checks import check
from necopt.geometry.directions import unit_vectors

pytestmark = needs_public

EXPECTED = json.loads((PUBLIC_PATTERNS / "expected.json").read_text()) if PUBLIC_PATTERNS.is_dir() else {}
SINGLE = [
    name for name, figures in EXPECTED.items() if "." in name.rpartition("/")[2] and "1 GHz" not in figures
]
PATCHES = PUBLIC_PATTERNS / "pyansys_PyAEDT" / "patch2x2"
MEMACS = PUBLIC_PATTERNS / "dildevilliers_MEMACS"


@cache
def alone(path, over_ground=False):
    """One port's patterns, the first of them at 1 GHz unless the file says otherwise."""
    sets = len(read_file(path).blocks) if ".cut" in path.name else 1
    stated = Statements(frequencies_mhz=tuple(range(1000, 1000 + sets)), over_ground=over_ground)
    return import_patterns([path], stated)


def first_port(patterns):
    return check(patterns, patterns.frequencies_mhz[0]).ports[0]


def assert_ports(patterns, mhz, ports):
    for found in check(patterns, mhz).ports:
        figures = ports[found.name]
        assert found.directivity_dbi == pytest.approx(figures["peak_directivity_dbi"], abs=0.05)
        assert found.realised_gain_dbi == pytest.approx(figures["peak_realised_gain_dbi"], abs=0.05)


def assert_array(problem, figures, toward=(0, 0)):
    """Through the whole of necopt, with the beam where the recorded peak is."""
    theta, phi = figures["theta_phi_deg"]
    positions_wl = problem.imported_patterns.positions_wl(problem.frequency_mhz)
    start = {"phases_deg": -360 * positions_wl @ unit_vectors(*toward) * any(toward), "steer": False}
    pattern = {"phi": phi, "range": [-180, 180], "beam": theta}
    result = necopt.optimize(problem.replace(start=start, pattern=pattern))
    assert result.metrics["directivity_dbi"] == pytest.approx(figures["peak_directivity_dbi"], abs=0.05)
    assert result.metrics["realised_gain_dbi"] == pytest.approx(figures["peak_realised_gain_dbi"], abs=0.05)
    return result


def imported(patterns, **keys):
    return necopt.Problem(array={"layout": "imported", "patterns": str(patterns), **keys})


@pytest.mark.parametrize("name", SINGLE)
def test_each_single_pattern_has_its_figures(name):
    figures = EXPECTED[name]
    patterns = alone(PUBLIC_PATTERNS / name, over_ground="OSKAR" in name)
    peak_volts = power(patterns.fields[0]).max() ** 0.5
    if "sector" in name:
        assert not patterns.is_whole
        assert first_port(patterns).directivity_dbi == pytest.approx(figures["stated_peak_dbi"], abs=0.05)
    elif "peak_directivity_dbi" in figures:
        assert first_port(patterns).directivity_dbi == pytest.approx(
            figures["peak_directivity_dbi"], abs=0.05
        )
    else:
        assert not patterns.is_whole
        assert first_port(patterns).directivity_dbi is None
    if "peak_level_dbi" in figures:
        assert 20 * np.log10(peak_volts / UNIT_GAIN) == pytest.approx(figures["peak_level_dbi"], abs=0.05)
    if "peak_rE_volts" in figures:
        assert peak_volts == pytest.approx(figures["peak_rE_volts"], rel=1e-4)


@pytest.mark.parametrize("name", ["CircWG_origin.ffs", "CircWG_shift.ffs"])
def test_a_source_of_several_frequencies(name):
    patterns = alone(MEMACS / f"{name}.xz")
    for mhz in patterns.frequencies_mhz:
        figures = EXPECTED[f"dildevilliers_MEMACS/{name}"][f"{mhz / 1000:g} GHz"]
        (port,) = check(patterns, mhz).ports
        assert port.directivity_dbi == pytest.approx(figures["peak_directivity_dbi"], abs=0.05)
        assert port.radiated_ratio == pytest.approx(
            figures["radiated_w"] / figures["stated_radiated_w"], abs=2e-3
        )


@pytest.mark.parametrize(
    ("name", "model"),
    [
        *((name, "CircWG_origin.ffs.xz") for name in SINGLE if "MEMACS" in name and ".txt" in name),
        ("dildevilliers_MEMACS/FFcut_circular.cut.xz", "FFcut_spherical.cut.xz"),
        ("dildevilliers_MEMACS/FFcut_ludwig3.cut.xz", "FFcut_spherical.cut.xz"),
    ],
)
def test_one_antenna_has_one_field_in_every_basis_and_grid(name, model):
    directions = unit_vectors(np.arange(0, 150, 11.3)[:, None], np.arange(0, 360, 23.7)).reshape(-1, 3)
    found, wanted = (
        alone(path).field(1000, directions).ravel() for path in (PUBLIC_PATTERNS / name, MEMACS / model)
    )
    scale = np.vdot(found, wanted) / np.vdot(found, found)
    assert abs(scale * found - wanted).max() < 0.01 * abs(wanted).max()


@pytest.fixture(scope="module")
def repaired(tmp_path_factory):
    folder = tmp_path_factory.mktemp("patches")
    for path in PATCHES.iterdir():
        if path.name != "exportfield_0.ffd":
            (folder / path.name.replace("DERIVED_", "").replace("_repaired", "")).symlink_to(path)
    return imported(folder / "hfss_metadata.xml", frequency_mhz=26000)


@pytest.mark.parametrize("ghz", [21, 23.5, 26, 28.5, 31])
def test_the_patches(ghz, repaired):
    figures = EXPECTED["pyansys_PyAEDT/patch2x2"][f"{ghz:g} GHz"]
    problem = repaired.replace(array={"frequency_mhz": ghz * 1000})
    assert_ports(problem.imported_patterns, ghz * 1000, figures["ports"])
    found = check(problem.imported_patterns, ghz * 1000)
    assert list(found.warnings()) == []
    least = figures["phase_reference_test"]["times exp(+jk r.pos)"]["loss_matrix_eig_min"]
    assert found.least_loss == pytest.approx(least, abs=0.003)
    assert_array(problem, figures["uniform"])
    assert_array(problem, figures["steered_30_0"], (30, 0))


def test_the_best_weights_of_the_patches(repaired):
    best = repaired.replace(
        vary={"weights": "complex"}, pattern={"phi": 0, "beam": 30}, goal={"maximize": "realised_gain"}
    )
    wanted = EXPECTED["pyansys_PyAEDT/patch2x2"]["26 GHz"]["best_any_weights_at_30_0_dbi"]
    assert necopt.optimize(best).objective.reached == pytest.approx(wanted, abs=0.05)


def test_the_file_that_holds_the_whole_array_is_named():
    patterns = imported(PATCHES / "pyaedt_antenna_metadata.json", frequency_mhz=26000).imported_patterns
    assert list(check(patterns, 21000).warnings()) == []
    warning = next(check(patterns, 26000).warnings())
    assert "At 26000 MHz" in warning
    assert "port A[1,1]Rect_UnitCell1_1_Patch_T1 (4.91 times)." in warning


@pytest.mark.parametrize("index", ["Array_Simple.xml", "pyaedt_antenna_metadata.json"])
def test_the_inconsistent_set_is_warned_of(index):
    figures = EXPECTED["ansys_pyaedt-examples"]["5 GHz"]
    problem = imported(PUBLIC_PATTERNS / "ansys_pyaedt-examples" / index)
    assert_ports(problem.imported_patterns, 5000, figures["ports"])
    warnings = " ".join(assert_array(problem, figures["uniform"]).warnings)
    for words in (
        "[2,2]Circ_Patch_5GHz1_1:1 has no incident",
        "no pattern: circ_patch_array[3,3]",
        "radiated power",
        "would give out",
    ):
        assert words in warnings


def test_the_newest_text_index_is_read_and_its_strange_port_refused():
    folder = PUBLIC_PATTERNS / "ansys_pyaedt-examples"
    with pytest.raises(InputError, match=r"no port of its own for the pattern of circ_patch_array\[2,2\]"):
        imported(folder / "exportfield.txt", network=str(folder / "LastAdaptive_DV30.s8p"), incident_w=1)


def test_an_index_without_its_files_names_the_line():
    with pytest.raises(InputError, match=r"eep\.txt, line 2: names 'element_1_1\.ffd'"):
        imported(PUBLIC_PATTERNS / "pyansys_PyAEDT" / "index_only" / "eep.txt")


def test_four_of_sixty_four_ports(tmp_path):
    folder = PUBLIC_PATTERNS / "ariensligar_farfields_postprocessing"
    figures = EXPECTED[folder.name]
    (tmp_path / "index.txt").write_text(
        "\n".join((folder / "exportelement.txt").read_text().splitlines()[:5])
    )
    for path in folder.glob("*.xz"):
        (tmp_path / path.stem).write_bytes(lzma.decompress(path.read_bytes()))
    problem = imported(tmp_path / "index.txt", incident_w=1)
    assert_array(problem, figures["uniform"])
    assert_array(problem, figures["steered_30_90"], (30, 90))
    overlap = figures["largest_overlap_eigenvalue"]
    assert check(problem.imported_patterns, 3500).least_loss == pytest.approx(
        1 - overlap["times exp(+jk r.pos)"], abs=0.003
    )
    as_stored = import_patterns(
        sorted(tmp_path.glob("*.ffd")), Statements(phase_origin="common", drive=Drive(1.0))
    )
    assert f"{overlap['as stored']:.2f} times the power" in " ".join(check(as_stored, 3500).warnings())


@pytest.fixture(scope="module")
def slot():
    folder = PUBLIC_PATTERNS / "asalm1_reactive-loading" / "ports11"
    return imported(folder / "farfield_source_(f=5)_[*].ffs.xz", network=str(folder / "MWS-run-0001.s11p"))


def test_the_slot_antenna(slot):
    figures = EXPECTED["asalm1_reactive-loading/ports11"]
    assert_ports(slot.imported_patterns, 5000, figures["ports"])
    assert list(check(slot.imported_patterns, 5000).warnings()) == []
    assert_array(slot, figures["uniform"])


@pytest.mark.parametrize(("theta_deg", "published_dbi"), [(0, 8.61), (20, 8.49)])
def test_loads_reach_the_published_gain(slot, theta_deg, published_dbi):
    figures = EXPECTED["asalm1_reactive-loading/ports11"][
        f"port_1_driven_10_reactive_loads_best_at_{theta_deg}_0"
    ]
    problem = slot.replace(
        pattern={"phi": 0, "beam": theta_deg, "polarisation": "y"}, goal={"maximize": "realised_gain"}
    )
    found = necopt.optimize(problem.replace(vary={"loads": range(2, 12)}))
    assert published_dbi <= found.objective.reached < figures["stated_upper_bound_dbi"]
    reactances = 50 / np.tan(np.radians(figures["load_reflection_phases_deg"]) / 2)
    theirs = necopt.optimize(problem.replace(start={"load_ohms": dict(enumerate(reactances, 2))}))
    assert theirs.objective.reached == pytest.approx(figures["stated_best_dbi"], abs=0.01)


def test_the_loaded_slot_as_cst_solved_it():
    problem = imported(PUBLIC_PATTERNS / "asalm1_reactive-loading" / "terminated" / "*.xz")
    result = necopt.optimize(problem.replace(pattern={"phi": 0, "beam": 20, "polarisation": "y"}))
    wanted = EXPECTED["asalm1_reactive-loading/terminated"]["stated_at_20_0_dbi"]
    assert result.metrics["realised_gain_dbi"] == pytest.approx(wanted, abs=0.05)
