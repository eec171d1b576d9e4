"""A fitted material, and how it prints, plots and saves itself."""

import os
import textwrap
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import tomli_w

from fecrack.arrays import Floats
from fecrack.console import printable, warning_lines
from fecrack.lab.outputs import write_with_account
from fecrack.problem.material import Material
from fecrack.reading.account import Reading

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class Compared(NamedTuple):
    """One test or curve: the stress that was `given` and the `fitted` one at each strain, and their rms difference."""

    name: str
    strain: Floats
    given: Floats
    fitted: Floats
    error: float


@dataclass(frozen=True, eq=False)
class MaterialFit:
    """A `material` for a case, and how well it fits.

    `error` is the root mean square miss in MPa, over the strain travelled, with each test counting equally.
    `standard_errors` has the fitted ones of the `constants`; a curve has no noise, and so has none.
    `notes` say what was fitted, and what follows from it.
    """

    material: Material
    error: float
    standard_errors: Mapping[str, float]
    tests: tuple[Compared, ...]
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    readings: tuple[Reading, ...] = ()
    is_curve: bool = False

    @property
    def constants(self) -> dict[str, float]:
        """By their keys in a case file, such as "back_stresses[1].recall"."""
        return constants_of(self.material)

    def to_toml(self) -> str:
        """The [material] table, to add to a case file."""
        what = self.tests[0].name if self.is_curve else f"{len(self.tests)} uniaxial test(s)"
        said = [f"Fitted to {what}, with an rms error of {self.error:.3g} MPa."]
        said += [f"It came with {len(self.warnings)} warning(s); see the .read.json file."] if self.warnings else []
        comments = "".join(f"# {line}\n" for line in said)
        return comments + tomli_w.dumps({"material": self.material.to_dict(defaults=False)})

    def to_dict(self) -> dict[str, Any]:
        """The figures of the fit, and what was read."""
        return {
            "constants": self.constants,
            "standard_errors": dict(self.standard_errors),
            "rms_error": self.error,
            "notes": self.notes,
            "warnings": self.warnings,
            "read": [each.to_dict() for each in self.readings],
        }

    def plot(self, path: str | os.PathLike[str] | None = None, *, ax: "Axes | None" = None) -> "Figure":
        """Draw each test with the fit; in `ax`, all of them together."""
        from fecrack.plots.fitted_loops import draw_fitted_loops

        return draw_fitted_loops(self.tests, self.is_curve, path, ax)

    def save(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write the [material] table, and beside it the plot and an account of the fit and of what was read."""
        from fecrack.plots.style import png_bytes

        write_with_account(path, ".toml", self.to_toml(), self.to_dict(), png_bytes(self.plot()), overwrite=overwrite)

    def __str__(self) -> str:
        lines = [*map(str, self.readings), ""] if self.readings else []
        lines.append(f"Voce-Chaboche material, with an rms error of {self.error:.3g} MPa")
        for name, value in self.constants.items():
            error = f" ± {_figures(self.standard_errors[name], 2)}" if name in self.standard_errors else ""
            unit = "" if name.endswith(("rate", "recall")) else " MPa"
            lines.append(f"  {name:26}{_figures(value, 4):>10}{error}{unit}")
        lines += [textwrap.fill(note, 100, subsequent_indent="  ", break_long_words=False) for note in self.notes]
        return printable("\n".join([*lines, *warning_lines(self.warnings)]))


def constants_of(material: Material) -> dict[str, float]:
    """Those that a fit gives it."""
    names = ["modulus", "yield_stress", *(["voce_stress", "voce_rate"] if material.voce_stress else [])]
    constants = {name: getattr(material, name) for name in names}
    for number, term in enumerate(material.back_stresses, 1):
        constants |= {f"back_stresses[{number}].{name}": value for name, value in term.to_dict().items()}
    return constants


def _figures(value: float, count: int) -> str:
    return f"{float(f'{value:.{count}g}'):,.10g}"
