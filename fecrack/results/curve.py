"""The growth curve of a run, with the stretches between its stations filled in."""

import numpy as np

from fecrack.arrays import Floats
from fecrack.results.snapshot import Stations


def filled_in(history: dict[str, Floats], stations: Stations | None) -> dict[str, Floats]:
    """The history's rows and the points between stations, by crack length, in the columns that both have."""
    if stations is None or not stations.between:
        return history
    rows = history | {"advances": np.ones(len(history["crack_length"]))}
    joined = {name: np.concatenate([rows[name], column]) for name, column in stations.between.items()}
    order = np.argsort(joined["crack_length"], kind="stable")
    return {name: column[order] for name, column in joined.items()}
