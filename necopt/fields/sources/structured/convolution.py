"""Coupling on a lattice. It depends only on the step between two elements, so it is a convolution."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import scipy

from necopt.arrays import Complexes, Floats, Ints
from necopt.fields.array_factor import blocks
from necopt.fields.sources.structured.lattice import Lattice

_BLOCK_NUMBERS = 1 << 20


@dataclass(frozen=True, eq=False)
class Circulant:
    """A cyclic convolution of K amplitudes in each cell, read and written only where elements stand."""

    spectrum: Complexes
    """The Fourier transform (K, K, *shape) of the convolution's kernel."""
    cells: Ints
    """The cell (N, dimensions) in which each element stands."""

    def apply(self, amplitudes: Complexes, transposed: bool = False) -> Complexes:
        """(N, K) to (N, K). The Fourier matrix is symmetric, so transposing only swaps the transforms."""
        there, back = (scipy.fft.ifft, scipy.fft.fft) if transposed else (scipy.fft.fft, scipy.fft.ifft)
        filled = (self.cells.max(axis=0) + 1).tolist()
        at = (slice(None), *self.cells.T)
        sheets = np.zeros((len(self.spectrum), *filled), complex)
        sheets[at] = amplitudes.T
        # One axis at a time, which spares the transforms of the rows that are only padding.
        for axis, size in enumerate(self.spectrum.shape[2:], 1):
            sheets = there(sheets, size, axis, overwrite_x=True)
        sheets = np.einsum("ji...,j...->i..." if transposed else "ij...,j...->i...", self.spectrum, sheets)
        for axis, size in reversed(list(enumerate(filled, 1))):
            sheets = back(sheets, axis=axis, overwrite_x=True)[(slice(None),) * axis + (slice(size),)]
        return np.asarray(sheets[at].T)


@dataclass(frozen=True, eq=False)
class Convolution:
    """The block Toeplitz matrix Z, embedded in a circulant of twice the size so that nothing wraps round."""

    exact: Circulant
    nearest: Circulant
    """The circulant of the lattice's own size that is nearest to Z (T. Chan, 1988)."""

    @property
    def stored_bytes(self) -> int:
        return self.exact.spectrum.nbytes + self.nearest.spectrum.nbytes

    def apply(self, amplitudes: Complexes, transposed: bool = False) -> Complexes:
        return self.exact.apply(amplitudes, transposed)

    def leading(self, modes: int) -> "Convolution":
        parts = (self.exact, self.nearest)
        return Convolution(*(replace(part, spectrum=part.spectrum[:modes, :modes]) for part in parts))

    def matrix(self) -> Complexes:
        cells = self.exact.cells
        modes, _, *shape = self.exact.spectrum.shape
        by_step = scipy.fft.ifftn(self.exact.spectrum, shape).reshape(modes, modes, -1)
        matrix = np.empty((len(cells), modes, len(cells), modes), complex)
        for rows in blocks(len(cells), len(cells) * modes**2, _BLOCK_NUMBERS):
            steps = np.ravel_multi_index(tuple(np.moveaxis(cells[rows, None] - cells, 2, 0)), shape, "wrap")
            matrix[rows] = by_step[:, :, steps].transpose(2, 0, 3, 1)
        return matrix.reshape(len(cells) * modes, -1)

    def rough_inverse(self, feedback: Complexes) -> Circulant:
        """(1 - D Z)^-1 for the `feedback` D (K,) at every element, as if the lattice had no edges."""
        by_wave = np.moveaxis(self.nearest.spectrum, (0, 1), (-2, -1))
        inverse = np.linalg.inv(np.eye(len(feedback)) - feedback[:, None] * by_wave)
        return Circulant(np.ascontiguousarray(np.moveaxis(inverse, (-2, -1), (0, 1))), self.nearest.cells)


def padded_shape(lattice: Lattice) -> list[int]:
    return [scipy.fft.next_fast_len(2 * size - 1) for size in lattice.shape]


def convolution(lattice: Lattice, coupling_at: Callable[[Floats], Complexes], modes: int) -> Convolution:
    """`coupling_at` gives the blocks (M, K, K) to elements that are M steps (M, 3) away from a source."""
    padded = padded_shape(lattice)
    filled = np.zeros(padded)
    filled[tuple(lattice.cells.T)] = 1
    pairs = scipy.fft.ifftn(abs(scipy.fft.fftn(filled)) ** 2).real.round()
    pairs.flat[0] = 0  # An element's effect on itself is in its modes.
    used = np.argwhere(pairs > 0)
    steps = np.where(used < lattice.shape, used, used - padded)

    own_shape = [scipy.fft.next_fast_len(size) for size in lattice.shape]
    exact = np.zeros((modes, modes, *padded), complex)
    nearest = np.zeros((*own_shape, modes, modes), complex)
    for part in blocks(len(steps), modes**2, _BLOCK_NUMBERS):
        at = tuple(used[part].T)
        couplings = coupling_at(steps[part] @ lattice.steps_wl)
        exact[:, :, *at] = couplings.transpose(1, 2, 0)
        shares = pairs[at] / len(lattice.cells)
        np.add.at(nearest, tuple((steps[part] % own_shape).T), couplings * shares[:, None, None])
    nearest = np.moveaxis(nearest, (-2, -1), (0, 1))
    return Convolution(
        Circulant(scipy.fft.fftn(exact, padded, overwrite_x=True), lattice.cells),
        Circulant(scipy.fft.fftn(nearest, own_shape), lattice.cells),
    )
