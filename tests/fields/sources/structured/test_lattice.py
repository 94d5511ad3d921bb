import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from large_arrays import grid, ring

from necopt.fields.sources.structured.lattice import find_lattice


@given(
    shape=st.tuples(st.integers(5, 9), st.integers(1, 7), st.integers(1, 3)),
    lengths=st.tuples(*[st.floats(0.1, 3)] * 3),
    slant=st.floats(-0.5, 0.5),
    seed=st.integers(0, 1000),
)
def test_any_lattice_is_found_with_cells_missing_and_in_any_order(shape, lengths, slant, seed):
    random = np.random.default_rng(seed)
    turn, _ = np.linalg.qr(random.normal(size=(3, 3)))
    steps = np.array([[1, 0, 0], [slant, 1, 0], [0, 0, 1]]) * np.array(lengths)[:, None] @ turn
    cells = random.permutation(np.argwhere(np.ones(shape)))
    positions_wl = cells[: len(cells) - len(cells) // 5] @ steps + random.normal(size=3)
    lattice = find_lattice(positions_wl)
    assert len(lattice.shape) == sum(size > 1 for size in shape)
    assert np.ptp(lattice.cells @ lattice.steps_wl - positions_wl, axis=0).max() < 1e-9


def test_a_grid_gets_no_empty_cells_however_unequal_its_steps():
    assert sorted(find_lattice(grid(30, 4, 0.1, 7.0)).shape) == [4, 30]


def test_rings_and_displaced_elements_are_on_none():
    displaced = grid(6, 6, 0.5)
    displaced[20, 0] += 1e-5
    assert find_lattice(displaced) is None
    assert find_lattice(ring(40, 3.0).positions_wl) is None
