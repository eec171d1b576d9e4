"""How a plane mesh stands for the specimen's thickness: all that differs between two and three dimensions."""

from typing import Protocol

import numpy as np

from fecrack.arrays import Bools, Floats, Ints
from fecrack.elastic.quads import build_elements, plane_equations
from fecrack.materials.modes import mode_moduli, solid_moduli
from fecrack.meshing.layers import extrude
from fecrack.meshing.mesh import Mesh, edge_shares
from fecrack.problem.material import Material
from fecrack.solvers.equations import Equations, Ties

# As a part of the size of the cells there.
_THINNEST_FAR_LAYER = 0.5


class Elements(Protocol):
    """The elements over a plane mesh, whose cells have the free `nodes`. Each point stands for a `volume`."""

    @property
    def nodes(self) -> Ints: ...

    @property
    def volume(self) -> Floats: ...

    def find_strains(self, listed: Ints, displacement: Floats, strain: Floats, /) -> None:
        """Write the strain modes of the listed elements."""

    def integrate(self, listed: Ints, law: tuple[Floats, Floats, float], stiffness: Floats, offset: Floats, /) -> None:
        """Write the equations of the listed elements, under a law of (intercepts, slopes, bulk modulus)."""


class Section:
    """A node of the mesh is a column of `planes` nodes with `axes` unknowns each, and a cell is `layers` elements.

    `shares` are the parts of the thickness that the planes stand for. The last plane is the surface.
    """

    def __init__(self, moduli: Floats, z: Floats, shares: Floats, axes: int) -> None:
        self.moduli, self.z, self.shares, self.axes = moduli, z, shares, axes
        self.planes, self.layers, self.points = len(z), max(len(z) - 1, 1), 2**axes
        self.per_node = axes * self.planes

    def elements(self, mesh: Mesh) -> Elements:
        """The elements over a mesh."""
        raise NotImplementedError

    def equations(self, mesh: Mesh, elements: Elements, tip: int) -> Equations:
        """The loads and supports of a body whose ligament starts at `crack_line[tip]`, with no stiffness yet."""
        raise NotImplementedError

    def geometry(self, mesh: Mesh) -> tuple[Floats, Ints]:
        """The places of all nodes, and the corners of all elements."""
        raise NotImplementedError

    def ties(self, mesh: Mesh, elements: Elements, whole: Bools) -> Ties | None:
        """The unknowns that a node can do without, unless it is marked as `whole`."""
        return None

    def opening_dofs(self, nodes: Ints) -> Ints:
        """The displacements along y of these columns of nodes, plane by plane within each."""
        return (self.per_node * nodes[:, None] + self.axes * np.arange(self.planes) + 1).ravel()

    def strains(self, elements: Elements, displacement: Floats) -> Floats:
        """The strain modes at every point."""
        strain = np.empty((*elements.volume.shape, len(self.moduli)))
        elements.find_strains(np.arange(len(strain)), displacement, strain)
        return strain


class Plane(Section):
    """Plane stress or plane strain."""

    def __init__(self, material: Material, plane_strain: bool) -> None:
        super().__init__(mode_moduli(material.modulus, material.poisson, plane_strain), np.zeros(1), np.ones(1), 2)
        self._plane_strain = plane_strain

    def elements(self, mesh: Mesh) -> Elements:
        return build_elements(mesh, self._plane_strain)

    def equations(self, mesh: Mesh, elements: Elements, tip: int) -> Equations:
        return plane_equations(mesh, elements.nodes, np.empty((len(mesh.cells), 8, 8)), tip)

    def geometry(self, mesh: Mesh) -> tuple[Floats, Ints]:
        return mesh.nodes, mesh.cells


class Layered(Section):
    """Half the thickness in layers of bricks, from the plane of symmetry at z = 0 to the free surface."""

    def __init__(self, material: Material, z: Floats) -> None:
        super().__init__(solid_moduli(material.modulus, material.poisson), z, edge_shares(z) / z[-1], 3)

    def elements(self, mesh: Mesh) -> Elements:
        from fecrack.elastic.bricks import build_bricks

        return build_bricks(mesh, self.z)

    def equations(self, mesh: Mesh, elements: Elements, tip: int) -> Equations:
        shape, count = (len(mesh.nodes), self.planes, 3), len(elements.volume)
        fixed, load = np.zeros(shape, bool), np.zeros(shape)
        fixed[:, 0, 2] = fixed[mesh.crack_line[tip:], :, 1] = True
        # A lone support only stops an edge-cracked specimen from drifting. Holding its column would strain it.
        fixed[mesh.held_x, : self.planes if len(mesh.held_x) > 1 else 1, 0] = True
        # Each plane of a clamp follows its own first node, so the clamp leaves the thickness free to change.
        fixed[mesh.clamp[1:]] = True
        load[:, :, :2] = mesh.nodal_forces()[:, None] * self.shares[:, None]
        starts = self.per_node * elements.nodes[:, None] + 3 * np.arange(self.layers)[:, None]
        return Equations.of(
            starts.reshape(-1, 4), self.per_node, np.empty((count, 24, 24)), load.ravel(), fixed.ravel()
        )

    def geometry(self, mesh: Mesh) -> tuple[Floats, Ints]:
        return extrude(mesh, self.z)

    def ties(self, mesh: Mesh, elements: Elements, whole: Bools) -> Ties | None:
        """Layers much thinner than the cells round a node resolve nothing there, so they move as one."""
        sides = np.linalg.norm(mesh.corners - np.roll(mesh.corners, 1, axis=1), axis=2).min(axis=1)
        size = np.full(len(mesh.nodes), np.inf)
        np.minimum.at(size, elements.nodes.ravel(), np.repeat(sides, 4))
        z, surface = self.z, self.planes - 1
        last_free = np.maximum(np.searchsorted(z, z[-1] - _THINNEST_FAR_LAYER * size, "right") - 1, 0)
        nodes, planes = np.nonzero((np.arange(surface) > last_free[:, None]) & ~whole[:, None])
        below = last_free[nodes]
        share = np.repeat((z[planes] - z[below]) / (z[-1] - z[below]), 3)
        dofs, *ends = (
            ((self.per_node * nodes + 3 * plane)[:, None] + np.arange(3)).ravel() for plane in (planes, below, surface)
        )
        return Ties(dofs, np.column_stack(ends), np.column_stack([1 - share, share]))
