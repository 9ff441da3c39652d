"""Boosted regression trees: a second learner of the change in log counts.

They see a wave's course and nothing of the calendar. data/derive_growth.py grows them.
"""

from typing import Any, NamedTuple

import numpy as np

from forecast.core.arrays import Floats, Integers
from forecast.forecasters.recent.learning.predictors import (
    BY_THE_CALENDAR,
    HORIZONS,
    NAMES,
    SHAPE_NAMES,
    Rows,
)

_USED = ~BY_THE_CALENDAR & (np.array(NAMES) != "above peers")
FEATURES = [*np.array(NAMES)[_USED].tolist(), *SHAPE_NAMES, "horizon"]


def features_of(rows: Rows) -> Floats:
    """With the axes of `rows.outcomes`, and then FEATURES."""
    shape = np.repeat(rows.shape[..., None, :], HORIZONS, axis=-2)
    horizon = np.broadcast_to(np.arange(HORIZONS), rows.outcomes.shape)[..., None]
    return np.concatenate([rows.predictors[..., _USED], shape, horizon], axis=-1)


class Trees(NamedTuple):
    """By node, of all trees together. A leaf is its own child."""

    roots: Integers
    feature: Integers
    threshold: Floats
    children: Integers  # up to the threshold, and above it
    value: Floats

    @classmethod
    def of(cls, plain: list[Any]) -> "Trees":
        """A leaf is a number, and any other node is [feature, threshold, lower, upper]."""
        nodes: list[tuple[int, float, tuple[int, int], float]] = []

        def add(node: Any) -> int:
            if isinstance(node, list):
                nodes.append((FEATURES.index(node[0]), node[1], (add(node[2]), add(node[3])), 0))
            else:
                nodes.append((0, 0, (len(nodes), len(nodes)), node))
            return len(nodes) - 1

        roots = np.array([add(tree) for tree in plain])
        return cls(roots, *map(np.array, zip(*nodes, strict=True)))

    def predict(self, features: Floats) -> Floats:
        """For each row."""
        nodes = np.tile(self.roots, (len(features), 1))
        while True:
            above = np.take_along_axis(features, self.feature[nodes], 1) > self.threshold[nodes]
            nodes, before = self.children[nodes, above.astype(int)], nodes
            if (nodes == before).all():
                return self.value[nodes].sum(axis=1)
