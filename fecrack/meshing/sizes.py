"""The length of the tip element along a schedule, and the limits on it."""

from fecrack.errors import InputError
from fecrack.meshing.layout import largest_tip_cell
from fecrack.problem.schedule import MOST_ADVANCES, Schedule

#: The plain path and the conforming mesh keep every cell, and a dense matrix for the crack faces.
MOST_UNCOARSENED_ADVANCES = 2000


class TipSizes:
    """The longest tip element that the case allows at each crack length."""

    def __init__(self, schedule: Schedule) -> None:
        self._schedule = schedule
        self._model = model = schedule.case.model
        self._largest = largest_tip_cell(schedule.case.specimen, schedule.end)
        if model.element_size is not None and model.element_size > self._largest:
            raise InputError("model.element_size", f"{model.element_size:g} mm is too coarse for this specimen, "
                             f"notch and final ligament; use at most {self._largest:.3g} mm")  # fmt: skip
        if model.element_size is None:
            # Stretching the lattice round the tip takes room.
            self._largest = min(self._largest / 4, schedule.case.specimen.width / 400)
        self.first = self.at(0, schedule.start)
        self.smallest = min(self.at(cycle.stage, cycle.crack_length) for cycle in schedule.sample())
        self.advances = schedule.count_advances(self._for_k)

    @property
    def key(self) -> str:
        """The case key that sets the size."""
        return "model.element_size" if self._model.element_size else "model.elements_per_zone"

    def at(self, stage: int, crack_length: float) -> float:
        """The size for a stage's running Kmax at this crack length."""
        return self._for_k(self._schedule.running_k(stage, crack_length))

    def check_count(self) -> None:
        """Refuse a run with more cycles than the limits."""
        cycles = self.advances * (1 + self._model.extra_cycles)
        mend = "use coarser elements or a shorter schedule"
        if cycles > MOST_ADVANCES:
            raise InputError(self.key, f"needs about {cycles:,.0f} cycles, past the limit of {MOST_ADVANCES:,}; {mend}")
        if self._model.path == "plain" and self.advances > MOST_UNCOARSENED_ADVANCES:
            raise InputError(self.key, f"needs about {self.advances:,.0f} advances, past the plain path's limit of "
                             f'{MOST_UNCOARSENED_ADVANCES:,}; {mend}, or path = "tuned"')  # fmt: skip

    def _for_k(self, k_max: float) -> float:
        if self._model.elements_per_zone is None:
            assert self._model.element_size is not None
            return self._model.element_size
        return min(self._schedule.case.material.plastic_zone(k_max) / self._model.elements_per_zone, self._largest)
