"""A finite-element crack whose growth in one cycle is cut into several elements."""

from collections.abc import Mapping

import numpy as np

from fecrack.arrays import Floats
from fecrack.elastic.section import Layered
from fecrack.fe import measures
from fecrack.fe.cycle import FiniteElementCrack
from fecrack.meshing.sizes import Stride
from fecrack.problem.schedule import Cycle
from fecrack.results.levels import levels_of_contact, tip_opening_ranges


class FineTipCrack(FiniteElementCrack):
    """The growth per cycle belongs to the crack and the element to the method, so here they are set apart."""

    def grow(self, cycle: Cycle, growth: float, elements: int) -> dict[str, float]:
        """Apply one cycle, in which so many nodes are released one after another. Returns its measures."""
        at_minimum = self._case.model.release == "min"
        stride = Stride(growth / elements)
        self.prepare(cycle.stage, stride)
        if at_minimum:
            self._steps("down", cycle.min_force)
        for _ in range(elements):
            self.prepare(cycle.stage, stride)
            self._release()
        if not at_minimum:
            self._steps("down", cycle.min_force)
        body, behind = self.body, self._case.model.tip_opening_distance
        loading = body.contact.trace(self._load(cycle.max_force))
        contact, planes = measures.Contact(body, loading, self._solution), measures.opening_levels(body, loading)
        return {
            **levels_of_contact(cycle, contact.k(contact.at_minimum), contact.k(contact.at_maximum)),
            "opening_last_contact": float(planes["opening_last_contact"].max()),
            **({} if behind is None else tip_opening_ranges(*measures.opening_range(body, loading, behind))),
        }

    def state_on(self, z: Floats) -> dict[str, np.ndarray]:
        """The state, carried to other planes through the thickness.

        As between two meshes, what is carried is the stress. The next advance remeshes, and so finds equilibrium.
        """
        body, old, state = self.body, self.section, self.state()
        new, modes = Layered(self._case.material, z), body.law.accumulated

        def on_planes(values: Floats, axes: int = 1) -> Floats:
            return np.einsum("ij,njk->nik", _shares(old.z, z), values.reshape(-1, old.planes, axes)).ravel()

        displacement = on_planes(state["displacement"], 3)
        carried = state["points"].copy()
        carried[..., :modes] = old.strains(body.elements, state["displacement"]) - carried[..., :modes]
        sheets = carried.reshape(len(body.mesh.cells), 2 * old.layers, -1)
        points = np.einsum("ij,njk->nik", _sheet_shares(old.z, z), sheets).reshape(-1, *carried.shape[1:])
        points[..., :modes] = new.strains(new.elements(body.mesh), displacement) - points[..., :modes]
        points[..., modes] = np.maximum(points[..., modes], 0.0)
        # A cell with no stress-free strain keeps none, so that its far layers can still be tied.
        virgin = ~state["points"].reshape(len(body.mesh.cells), -1).any(axis=1)
        points[np.repeat(virgin, new.layers)] = 0.0
        return without_guesses(state) | {
            "planes": z,
            "points": points,
            "displacement": displacement,
            "faces_closed": on_planes(1.0 * state["faces_closed"]) > 0.5,
            "faces_gap": on_planes(state["faces_gap"]),
            "faces_force": on_planes(state["faces_force"]),
            "patch_size": np.array(np.nan),
        }


def without_guesses(state: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    """A state less its warm starts, which serve only the same layers, load steps and release point."""
    return {name: values for name, values in state.items() if not name.startswith("warm_")}


def _shares(old: Floats, new: Floats) -> Floats:
    """[new, old]: linear interpolation."""
    return np.column_stack([np.interp(new, old, unit) for unit in np.eye(len(old))])


def _sheet_shares(old: Floats, new: Floats) -> Floats:
    """[new, old] sheets of Gauss points: the least-squares line through each new layer."""
    edges, gauss = np.union1d(old, new), np.array([-1, 1]) / np.sqrt(3)
    z = ((edges[1:] + edges[:-1])[:, None] + np.diff(edges)[:, None] * gauss).ravel() / 2
    weights = np.repeat(np.diff(edges) / 2, 2)

    def functions(planes: Floats) -> Floats:
        layer = np.searchsorted(planes, z) - 1
        place = 2 * (z - planes[layer]) / np.diff(planes)[layer] - 1
        values = np.zeros((len(planes) - 1, 2, len(z)))
        values[layer, :, np.arange(len(z))] = (1 + 3 * gauss * place[:, None]) / 2
        return values.reshape(-1, len(z))

    return np.asarray((functions(new) * weights) @ functions(old).T / np.repeat(np.diff(new) / 2, 2)[:, None])
