"""The flow stress of strip-yield runs that were stored when a Chaboche material still flowed at first yield."""

from collections.abc import Mapping

import numpy as np

from fecrack.problem.case import Case

#: Keys of a state: its run takes its flow stress from the stable loop, or was begun before any did.
FLOWS_AT_LOOP_STRESS, BEGUN_AT_FIRST_YIELD = "flows_at_loop_stress", "begun_at_first_yield"


def flows_at_loop_stress(case: Case) -> bool:
    """Whether the case leaves its flow stress to the hardening terms."""
    return not case.numerics.finite_elements and case.material.flows_at_loop_stress


def flowed_at_first_yield(case: Case, state: Mapping[str, np.ndarray]) -> bool:
    """Whether a run with this state had another flow stress than its case would now be given."""
    return flows_at_loop_stress(case) and FLOWS_AT_LOOP_STRESS not in state


def at_first_yield(case: Case) -> Case:
    """The case, stating that flow stress."""
    return case.replace(material=case.material.replace(flow_stress=case.material.yield_stress))
