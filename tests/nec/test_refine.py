import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from necopt.geometry.wires import Wire
from necopt.nec.engine import solve
from necopt.nec.model import Link, Load, Model, Source
from necopt.nec.refine import refined


def upright(segments, x=0.0):
    return Wire(1, segments, (x, 0, -0.24), (x, 0, 0.24), 1e-4)


@given(st.integers(1, 40), st.data())
def test_a_source_stays_within_its_old_segment_and_mirror_images_stay_so(count, data):
    segment = data.draw(st.integers(0, count - 1))
    fine = refined(Model((upright(count),), (Source(segment), Source(count - 1 - segment))), 300)
    first, second = ((source.segment + 0.5) / fine.segment_count for source in fine.sources)
    assert fine.segment_count in (2 * count, 2 * count + 1)
    assert segment / count < first < (segment + 1) / count
    assert first + second == pytest.approx(1)


def test_a_wire_that_is_joined_in_its_length_keeps_that_joint():
    branch = Wire(2, 2, (0, 0, 0.048), (0.1, 0, 0.048), 1e-4)
    assert [wire.segments for wire in refined(Model((upright(5), branch), (Source(2),)), 300).wires] == [
        10,
        4,
    ]


def test_loads_and_lines_keep_their_effect():
    loads = Load(4, 2, 4, (30, 0, 0)), Load(2, 21, 41, (200, 0, 0))
    line = Link("TL", 10, 31, (100, 0.4, 0, 0, 0, 0))
    model = Model((upright(21), upright(21, 0.3)), (Source(10),), loads, (line,))
    coarse, fine = solve(model, 300), solve(refined(model, 300), 300)
    np.testing.assert_allclose(fine.currents, coarse.currents, rtol=0.04)
    assert fine.radiated_power_w / fine.input_power_w == pytest.approx(
        coarse.radiated_power_w / coarse.input_power_w, abs=0.02
    )
