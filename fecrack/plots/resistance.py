"""The resistance curve that rising load steps give."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fecrack.plots.style import DELTA_K, new_figure
from fecrack.problem.loading import RisingSteps
from fecrack.results.result import Result


def draw_resistance(result: Result) -> Figure:
    """The steps, and where each ended in an arrest."""
    figure, plot = new_figure(size=(7, 4.5), title=result.case.title)
    plot_resistance(plot, result)
    return figure


def plot_resistance(plot: Axes, result: Result) -> None:
    """The same, in these axes."""
    curve, stopped = result.curve, result.arrests
    numbers = [number for number, stage in enumerate(result.case.load, 1) if isinstance(stage, RisingSteps)]
    rows = np.isin(curve["stage"], numbers)
    extension = curve["crack_length"][rows] - result.case.specimen.notch
    (line,) = plot.plot(extension, curve["delta_k"][rows], lw=1, drawstyle="steps-pre", label="applied")
    plot.plot(stopped["extension"], stopped["delta_k"], "o", ms=5, color=line.get_color(), label="arrest")
    plot.set(xlabel="growth from the notch (mm)", ylabel=DELTA_K, xlim=(0, None), ylim=(0, None))
    plot.legend(frameon=False)
