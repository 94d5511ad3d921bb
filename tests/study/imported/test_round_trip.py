"""An array that nec2c solved is written in each format, optimised from that, and judged by nec2c."""

import nec2c
import numpy as np
import pytest
from pattern_files import (
    FORMS,
    MHZ,
    OHMS,
    POSITIONS_M,
    UNIT_GAIN,
    VOLTS_FOR_A_WATT,
    deck,
    in_own_order,
    write_set,
)
from support import needs

import necopt

pytestmark = needs("nec2c")

NULL_DEG = 37.3
GOAL = {
    "vary": {"weights": "complex"},
    "pattern": {"phi": 2.5, "beam": 6, "sidelobes_beyond": 20, "nulls": [{"at": NULL_DEG, "depth_db": -60}]},
}


def by_nec2c(volts):
    """The null's depth, the beam's field and the antennas' impedances."""
    answer = nec2c.pattern(deck(volts), [(6, 2.5), (NULL_DEG, 2.5)])
    beam, null = np.linalg.norm(answer.fields, axis=1)
    return 20 * np.log10(null / beam), beam, answer.impedances_ohms - OHMS


@pytest.mark.parametrize("form", FORMS)
def test_a_null_holds_by_nec2c(form, tmp_path):
    result = necopt.optimize(necopt.Problem(array=write_set(tmp_path, form), **GOAL))
    depth_db, beam, impedances = by_nec2c(in_own_order(result.weights) * VOLTS_FOR_A_WATT)
    assert result.status == "met"
    assert depth_db < -55
    realised_dbi = 20 * np.log10(beam / UNIT_GAIN / np.linalg.norm(result.weights))
    assert result.metrics["realised_gain_dbi"] == pytest.approx(realised_dbi, abs=0.01)
    assert in_own_order(result.impedances_ohms) == pytest.approx(impedances, rel=0.005)
    assert [each for each in result.warnings if "array.patterns" in each] == []


@pytest.mark.parametrize("source_ohms", [50, 0])
def test_a_null_holds_from_our_own_export(source_ohms, tmp_path):
    from necopt.report.curves import curves_of
    from necopt.report.export.port_files import port_files

    wires = necopt.Problem(
        array={"layout": "positions", "positions": POSITIONS_M.tolist(), "frequency_mhz": MHZ},
        element={"kind": "dipole", "length": 0.47, "axis": "y"},
        feed={"source_ohms": source_ohms},
        pattern={"phi": 0},
    )
    (tmp_path / "embedded.npz").write_bytes(
        dict(port_files(curves_of(necopt.optimize(wires))))["embedded.npz"]
    )
    array = {"layout": "imported", "patterns": str(tmp_path / "embedded.npz")}
    result = necopt.optimize(necopt.Problem(array=array, **GOAL))
    assert by_nec2c(result.weights)[0] < -55
