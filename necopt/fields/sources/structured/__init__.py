"""The method of moments for large arrays of equal, unconnected elements.

PyNEC solves one element (`modes`). The copies couple through the fields of their currents (`kernel`): by FFT
on a lattice (`convolution`), and through a compressed matrix elsewhere (`compressed`). A `circuit` puts the
feeds on that `structure` and solves it. docs/explanation/large-arrays.md has the method and its limits.
"""
