import copy
import pickle
from typing import NamedTuple

import numpy as np

from mepgeo.compiling.jit import by_reference, inner, kernel


@by_reference
class Part(NamedTuple):
    values: np.ndarray
    factor: float


@by_reference
class Whole(NamedTuple):
    absent: None
    part: Part
    pair: tuple
    is_on: bool
    shift: int
    out: np.ndarray


@inner
def _scaled(part, i, j):
    return part.factor * part.values[i, j]


@kernel
def _fill(whole):
    for i in range(whole.out.shape[0]):
        for j in range(whole.part.values.shape[1]):
            added = whole.pair[0][j] + whole.pair[1] + whole.shift * whole.is_on
            whole.out[i, j] = _scaled(whole.part, i, j) + added


def whole_of(values, factor=0.1):
    pair = (np.arange(3, dtype=np.int8), np.float32(0.5))
    return Whole(None, Part(values, factor), pair, True, -7, np.zeros((2, 3)))


def expected(whole):
    return whole.part.factor * whole.part.values + np.arange(3) + 0.5 - 7 * whole.is_on


def test_kernels_read_every_kind_of_field_and_every_layout():
    numbers = np.arange(24.0).reshape(4, 6)
    for values in (numbers[:2, :3].copy(), numbers[::-2, ::2], numbers[:3, :2].copy().T):
        for factor in (0.1, 3):
            _fill(whole := whole_of(values, factor))
            assert np.allclose(whole.out, expected(whole), rtol=1e-15)


def test_a_copy_has_its_own_arrays_and_a_changed_tuple_its_new_fields():
    _fill(first := whole_of(np.ones((2, 3))))
    changed = first._replace(is_on=False, out=np.zeros((2, 3)))
    for other in (pickle.loads(pickle.dumps(first)), copy.deepcopy(first), changed):
        first.out[:] = other.out[:] = 0
        _fill(other)
        assert np.allclose(other.out, expected(other)) and not first.out.any()
