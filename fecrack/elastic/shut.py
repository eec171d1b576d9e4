"""Whether a specimen is pressed so hard that its machined notch closes."""

from fecrack.elastic.solution import ElasticSolution
from fecrack.problem.schedule import Schedule
from fecrack.problem.specimens import Specimen

# A notch may close if an elastic estimate takes up this part of its height. Yielding adds to that.
_MAY_CLOSE = 0.5


def notch_closing(schedule: Schedule, solution: ElasticSolution) -> float:
    """About how far the lowest load brings the notch's faces together at the mouth, in mm, if the crack is shut."""
    specimen = schedule.case.specimen
    lowest = min(cycle.min_force + schedule.preload(cycle.crack_length) for cycle in schedule.sample(9))
    lowest += schedule.force_of_cut
    if lowest >= 0:
        return 0.0
    return (
        -lowest
        / specimen.thickness
        * solution.gauge_compliance(specimen.notch, "mouth")
        / schedule.case.material.modulus
    )


def as_meshed(schedule: Schedule, solution: ElasticSolution) -> Specimen:
    """The specimen. A slot whose faces may meet becomes a slit, on which contact has the slot's height as its gap."""
    specimen = schedule.case.specimen
    if specimen.pinned and notch_closing(schedule, solution) > _MAY_CLOSE * specimen.shape.notch_height:
        return specimen.replace(notch_height=0)
    return specimen
