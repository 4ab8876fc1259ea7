import numpy as np


def random_arcs(rng, count, density):
    """Each node requires only lower ones."""
    return np.nonzero(np.tril(rng.random((count, count)) < density, -1))


def reachable(count, later, earlier):
    reach = np.zeros((count, count), bool)
    for node in range(count):
        for other in earlier[later == node]:
            reach[node] |= reach[other]
            reach[node, other] = True
    return reach
