"""K and the shielding by contact along a three-dimensional front, and a history's one value for all planes."""

import numpy as np

from fecrack.arrays import Floats
from fecrack.elastic.solution import ElasticSolution
from fecrack.fe.body import Body
from fecrack.fe.measures import Contact
from fecrack.problem.case import Case
from fecrack.problem.segments import Cycle
from fecrack.reading.units import ROOT_MM_PER_ROOT_M
from fecrack.results.columns import LARGEST_ANYWHERE
from fecrack.results.levels import levels_of_contact


def over_thickness(planes: dict[str, Floats], shares: Floats) -> dict[str, float]:
    """One value for each of these measures of every plane."""
    if len(shares) == 1:
        return {name: values.item() for name, values in planes.items()}
    row = {
        name: float(values.max() if name in LARGEST_ANYWHERE else values @ shares) for name, values in planes.items()
    }
    first_node = planes["opening_first_node"]
    return row | {"opening_first_node_surface": first_node[-1], "opening_first_node_middle": first_node[0]}


def relative_k(case: Case, body: Body, solution: ElasticSolution) -> Floats:
    """The elastic K on each plane over the nominal one, with K² = G·E/(1 − ν²).

    G is the energy that the last advance would have released in an elastic body with an open crack.
    """
    tip, material, x = body.faces.tip, case.material, body.mesh.crack_x
    _, pull = body.contact.front_tension(tip - 1)
    _, gaps_per_load = body.contact.open_crack(body.faces)
    lift = gaps_per_load[body.row(tip - 1)]
    release_rate = pull * lift / (x[tip] - x[tip - 1]) / body.section.shares
    k = np.sqrt(np.maximum(release_rate, 0.0) * material.modulus / (1 - material.poisson**2)) / ROOT_MM_PER_ROOT_M
    return np.asarray(k / (solution.k_per_force((x[tip] + x[tip - 1]) / 2) * case.specimen.thickness))


def local_levels(body: Body, contact: Contact, cycle: Cycle, relative: Floats) -> dict[str, Floats]:
    """Contact-K, the effective level and the effective range on each plane, given its `relative_k`.

    By reciprocity, the pull that a force on the face puts on a front node is that node's weight function. Each is
    scaled so that its mean over the thickness is the plane weight function, which is right close to the tip too.
    """
    shares, places = body.section.shares, len(contact.at_minimum)
    by_force, by_load = body.contact.front_tension(body.faces.tip)
    weights = (by_force / by_load[:, None]).reshape(-1, places, len(shares))
    touching = np.flatnonzero((contact.at_minimum + contact.at_maximum).any(axis=1))
    weights = weights[:, touching] / np.tensordot(shares, weights[:, touching], 1)
    weights *= np.array([contact.k_per_force(place) for place in touching.tolist()]).reshape(-1, 1)
    ends = (np.tensordot(weights, forces[touching], 2) for forces in (contact.at_minimum, contact.at_maximum))
    levels = [levels_of_contact(cycle, *pair) for pair in zip(*ends, strict=True)]
    local = {name: np.array([plane[name] for plane in levels]) for name in levels[0]}
    local_k = cycle.k_max * relative
    if cycle.is_compressive:
        return local | {"k_max": local_k, "delta_k_eff": relative * (cycle.k_max - local["k_opening"])}
    return local | {"k_max": local_k, "delta_k_eff": local_k * (1 - local["opening_effective"])}
