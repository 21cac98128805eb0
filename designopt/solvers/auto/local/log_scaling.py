"""The coordinates of a local search.

Sizes, loads and thicknesses act through their ratios, so a positive variable is searched by its logarithm: power laws
become near-linear, and an optimum at a thousandth of the range is as easy as any other.
"""

import numpy as np

from designopt.arrays import Floats

# A variable that may be zero is shifted, by its starting value but within these shares of the cube.
_LEAST_SHIFT, _MOST_SHIFT = 1e-9, 0.01
_LINEAR = 1e3  # a shift this large makes the logarithm a straight line


class LogScaling:
    """z is the logarithm of u + shift, scaled to a slope of one in the middle of the cube.

    Where `lowest` is above zero, the search goes no lower and is shifted by no more.
    """

    def __init__(self, zero_below: Floats, start: Floats, logarithmic: bool, lowest: Floats) -> None:
        floor = np.where(start > 0, np.clip(start, _LEAST_SHIFT, _MOST_SHIFT), _MOST_SHIFT)
        self._natural_shift = np.clip(zero_below, np.where(lowest > 0, lowest, floor), _LINEAR)
        self._shift = self._natural_shift if logarithmic else np.full(len(start), _LINEAR)

    def from_cube(self, u: Floats) -> Floats:
        return (self._shift + 0.5) * np.sign(u) * np.log1p(np.abs(u) / self._shift)

    def to_cube(self, z: Floats) -> Floats:
        return self._shift * np.sign(z) * np.expm1(np.abs(z) / (self._shift + 0.5))

    def derivative(self, u: Floats) -> Floats:
        """du/dz."""
        return (np.abs(u) + self._shift) / (self._shift + 0.5)

    def typical_size(self, u: Floats) -> Floats:
        """Of each variable here, in the cube, whether or not this search is logarithmic."""
        return np.maximum((np.abs(u) + self._natural_shift) / (self._natural_shift + 0.5), np.abs(u))
