"""A binary heap of vertices, by the first column of their `state`, for use inside kernels."""

from ..compiling.jit import inline
from .arrays import Floats, Ints

NEW, SETTLED = -1, -2  # else a vertex's slot is its place in the heap


@inline
def sift_up(state: Floats, heap: Ints, slot: Ints, place: int, v: int) -> None:
    while place and state[heap[(place - 1) >> 1], 0] > state[v, 0]:
        parent = (place - 1) >> 1
        heap[place], slot[heap[parent]] = heap[parent], place
        place = parent
    heap[place], slot[v] = v, place


@inline
def pop(state: Floats, heap: Ints, slot: Ints, size: int) -> int:
    """Take the lowest vertex from a heap that then holds `size`."""
    top, place = heap[0], 0
    while 2 * place + 1 < size:
        child = 2 * place + 1
        if child + 1 < size and state[heap[child + 1], 0] < state[heap[child], 0]:
            child += 1
        heap[place], slot[heap[child]] = heap[child], place
        place = child
    if size:
        sift_up(state, heap, slot, place, heap[size])
    slot[top] = SETTLED
    return top
