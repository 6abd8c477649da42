"""Random draws inside compiled code, where each thread has a generator of its own."""

import numpy as np

from planning.search.compiling import inline


@inline
def draw(count: int) -> int:
    return int(np.random.random() * count)


@inline
def chance(probability: float) -> bool:
    return np.random.random() < probability
