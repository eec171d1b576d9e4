"""Strain and stress as modes in which isotropic elasticity is diagonal.

The last mode is the change of volume, and the von Mises stress is the length of the others:

    mode   strain                    stress                 modulus
    0      (εxx + εyy − 2εzz)/3      (σxx + σyy)/2 − σzz    3G
    1      (εxx − εyy)/√3            (σxx − σyy)·√3/2       3G
    2      γxy/√3                    σxy·√3                 3G
    3, 4   γyz/√3, γxz/√3            σyz·√3, σxz·√3         3G   (three dimensions only)
    last   εxx + εyy + εzz           mean stress            bulk modulus

In plane stress, mode 0 is εxx + εyy with the modulus E/(2 − 2ν), and the last has none. σzz = 0 then holds exactly.
"""

import math

import numpy as np

from fecrack.arrays import Floats

ROOT_3 = math.sqrt(3.0)


def solid_moduli(modulus: float, poisson: float) -> Floats:
    """The elastic modulus of each mode in three dimensions."""
    return np.array([*[1.5 * modulus / (1 + poisson)] * 5, modulus / (3 - 6 * poisson)])


def mode_moduli(modulus: float, poisson: float, plane_strain: bool) -> Floats:
    """The elastic modulus of each mode in a plane."""
    shear, *_, bulk = solid_moduli(modulus, poisson)
    if plane_strain:
        return np.array([shear, shear, shear, bulk])
    return np.array([modulus / (2 - 2 * poisson), shear, shear, 0.0])


def stress_tensor(modes: Floats, has_pressure: bool) -> Floats:
    """Stress modes as the components xx, yy, zz, xy and, in three dimensions, yz, xz."""
    normal, difference, *shears, mean = np.moveaxis(modes, -1, 0)
    through = mean - 2 * normal / 3 if has_pressure else np.zeros_like(normal)
    centre, spread = normal + through, difference / ROOT_3
    return np.stack([centre + spread, centre - spread, through, *(shear / ROOT_3 for shear in shears)], -1)


def plane_stress_modes(tensor: Floats, count: int) -> Floats:
    """So many modes of the stress components xx, yy, zz and xy, of which the third is zero."""
    xx, yy, _, xy = np.moveaxis(tensor, -1, 0)
    across = [np.zeros_like(xx)] * (count - 4)
    return np.stack([(xx + yy) / 2, (xx - yy) * ROOT_3 / 2, xy * ROOT_3, *across, (xx + yy) / 3], -1)


def plastic_strain_across(modes: Floats) -> Floats:
    """The component yy of `plastic_strain_tensor`."""
    return (modes[..., 0] - ROOT_3 * modes[..., 1]) / 2


def plastic_strain_tensor(modes: Floats) -> Floats:
    """The modes of a volume-preserving strain as tensor components, in the order of `stress_tensor`."""
    normal, difference, *shears = np.moveaxis(modes, -1, 0)
    spread = ROOT_3 * difference
    return np.stack([(normal + spread) / 2, (normal - spread) / 2, -normal, *(ROOT_3 * s / 2 for s in shears)], -1)
