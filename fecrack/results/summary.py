"""A run in a few numbers and a few lines."""

import textwrap
from typing import Any

import numpy as np

from fecrack.results.columns import OPENING_MEASURES, TIP_OPENING_RANGES, extensometer_columns, unit_of
from fecrack.results.resolution import mesh_error
from fecrack.results.result import Result

_MOST_STAGES_SHOWN = 12


def _stage_ends(result: Result) -> list[int]:
    return [int(row) for row in np.flatnonzero(np.diff(result["stage"], append=np.inf))]


def headline(result: Result) -> dict[str, Any]:
    """The last row's main values, and where remote closure began. Missing values are None."""
    values: dict[str, Any] = {"advances": len(result)}
    if not len(result):
        return values
    names = ["crack_length", "k_max", "delta_k", *result.measures, "cycles", "growth_rate", *TIP_OPENING_RANGES]
    names += [name for name in result.history if "extensometer" in name]
    values |= {name: _plain(result[name][-1]) for name in names if name in result.history}
    if "cycles" in result.history:
        values |= {"threshold": result.threshold, "threshold_e647": result.threshold_e647}
    if (error := mesh_error(result.case, result.history)) is not None:
        values["expected_mesh_error"] = float(error.size[-1])
    remote = np.flatnonzero(result["remote_closure"])
    values["remote_closure_from"] = float(result["crack_length"][remote[0]]) if len(remote) else None
    return values


def _plain(number: float) -> float | None:
    return float(number) if np.isfinite(number) else None


def summary(result: Result) -> dict[str, Any]:
    """The content of summary.json."""
    case = result.case
    shape = case.specimen.shape
    inputs = case.to_dict()
    inputs["specimen"]["height"] = 2 * shape.half_height
    if case.specimen.pinned:
        inputs["specimen"] |= {
            "hole_diameter": shape.hole_diameter,
            "hole_offset": shape.hole_y,
            "hole_inset": shape.hole_x - shape.front,
            "notch_height": shape.notch_height,
        }
    shown = ["stage", "crack_length", "delta_k", "ratio", "max_force", *result.measures]
    return {
        "version": result.version,
        "status": result.status,
        "reason": result.reason,
        "seconds": round(result.seconds, 3),
        "inputs": inputs,
        "units": {
            "length": "mm",
            "stress": "MPa",
            "force": "N",
            "stress_intensity": "MPa√m",
            "gradient": "1/mm",
            "opening": "part of the cycle's maximum load",
            "columns": {name: unit_of(name) for name in result.history},
        },
        "headline": headline(result),
        "stage_ends": [{name: _plain(result[name][row]) for name in shown} for row in _stage_ends(result)],
        "warnings": list(result.warnings),
    }


def describe(result: Result) -> str:
    """The printed summary: opening levels at the end of each stage, and the warnings."""
    case = result.case
    lines = [case.title] if case.title else []
    lines.append(
        f"{case.specimen.type}, {case.model.type}, {case.model.state}: "
        f"{len(result):,} advances in {result.seconds:.1f} s, {result.status}"
    )
    if result.reason:
        lines.append(f"Stopped: {result.reason}")
    if len(result):
        labels = [OPENING_MEASURES[name] for name in result.measures]
        lines += ["", "Opening load / maximum load, at the end of each stage:"]
        lines.append(f"{'stage':<17}{'a (mm)':>8}{'ΔK':>7}  " + "  ".join(labels))
        for row in _stage_ends(result)[-_MOST_STAGES_SHOWN:]:
            stage = int(result["stage"][row])
            levels = (
                f"{result[name][row]:{len(label)}.3f}" for name, label in zip(result.measures, labels, strict=True)
            )
            lines.append(
                f"{f'{stage} {case.load[stage - 1].type}':<17}{result['crack_length'][row]:8.3f}"
                f"{result['delta_k'][row]:7.2f}  " + "  ".join(levels)
            )
        if (error := mesh_error(case, result.history)) is not None:
            lines.append(
                f"Expect a mesh error of about {error.size[-1]:.2f} in the last effective level; "
                "`fecrack converge` measures it."
            )
        for number, gauge in enumerate(case.model.extensometers if case.model.type == "fe" else (), 1):
            level, swing = (result[name][-1] for name in extensometer_columns(number))
            lines.append(f"Extensometer {number}, {gauge}: opens at {level:.3f}, over a range of {swing:.3g} µm")
        if (behind := case.model.tip_opening_distance) is not None:
            total, plastic = (result[name][-1] for name in TIP_OPENING_RANGES)
            lines.append(f"Range of opening {behind:g} mm behind the tip: {total:.3g} µm, {plastic:.3g} of it plastic")
    if len(result) and "cycles" in result.history:
        lines += ["", f"Cycles: {result['cycles'][-1]:.4g}"]
        if (threshold := result.threshold) is not None:
            lines.append(f"Apparent threshold: {threshold:.3f} MPa√m")
            if (tensile := result.threshold_e647) is not None and tensile < threshold * (1 - 1e-6):
                lines[-1] += f" over the full range; {tensile:.3f} in E647's convention for R < 0, ΔK = Kmax"
    if result.warnings:
        lines.append("")
    lines += [textwrap.fill(f"Warning: {warning}", 100, subsequent_indent="  ") for warning in result.warnings]
    return "\n".join(lines)
