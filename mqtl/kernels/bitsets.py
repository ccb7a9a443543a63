"""Sets of small integers, 64 to a word of an int64 array."""

from typing import Any

import numpy as np
from numba.core import types
from numba.extending import intrinsic

from mqtl.kernels.compiler import step


def words_for(size: int) -> int:
    """The words that hold the integers 0 to `size` - 1."""
    return (size + 63) // 64


@step
def has(words: np.ndarray, member: int) -> int:
    return (words[member >> 6] >> (member & 63)) & 1


@step
def add(words: np.ndarray, member: int) -> None:
    words[member >> 6] |= 1 << (member & 63)


@step
def clear(words: np.ndarray, largest: int) -> None:
    """Remove all members, of which none is above `largest`."""
    for place in range((largest >> 6) + 1):
        words[place] = 0


@step
def previous(words: np.ndarray, limit: int) -> int:
    """The largest member below a positive `limit`, or -1."""
    place = (limit - 1) >> 6
    word = words[place] & ((2 << ((limit - 1) & 63)) - 1)
    while word == 0:
        place -= 1
        if place < 0:
            return -1
        word = words[place]
    return 64 * place + 63 - _leading_zeros(word)


@step
def lowest(word: int) -> int:
    """The smallest member of one word that is not empty."""
    return 63 - _leading_zeros(word & -word)


@intrinsic
def _leading_zeros(typing: Any, word: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.ctlz(values[0], context.get_constant(types.boolean, False))

    return types.int64(types.int64), emit
