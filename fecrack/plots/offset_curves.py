"""The compliance-offset plot."""

from matplotlib.axes import Axes

from fecrack.results.offset import Offsets


def draw_offsets(plot: Axes, offsets: Offsets, ratio: float) -> None:
    """Load against offset, with the opening level at 1, 2 and 4%."""
    plot.plot(offsets.offsets, ratio + (1 - ratio) * offsets.levels, "o-", color="black", ms=4)
    for criterion, colour in ((1, "#0072B2"), (2, "#009E73"), (4, "#D55E00")):
        level = ratio + (1 - ratio) * offsets.opening(criterion)
        plot.axvline(criterion, color=colour, lw=0.8, ls=":")
        plot.plot(criterion, level, "s", color=colour, label=f"{criterion}%: {level:.3f}")
    low, high = plot.get_xlim()
    plot.set(xlabel="compliance offset (%)", ylabel="load / maximum load", xlim=(max(low, -10), min(high, 25)))
    plot.legend(frameon=False, title="opening at")
