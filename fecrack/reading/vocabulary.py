"""The words that may stand in the heading of a column that is used. Any other may change what its numbers mean."""

import re
from collections.abc import Sequence

from fecrack.reading.crack_columns import Named
from fecrack.reading.table_columns import Columns, Role

# Symbols and codes such as "T6", and words that only say whose a number is or how it was found.
_NEUTRAL = (
    r"[a-zσ/#]|\w*\d\w*|of|the|and|in|at|by|to|de|der|for|from|values?|data|test|specimen|sample|fatigue|crack|axial"
    r"|app|appl|applied|nom|nominal|actual|exp|expt|experiment\w*|observed|calc\w*|computed|fit\w*|smooth\w*|method"
    r"|ch|channel|signal|cyclic|air|lab|vacuum|lt|tl|ct|mt|al|aa|ti|steel|astm"
)
_LOADS = (
    r"\w*(?<!over)(?<!under)(?<!pre)(load|force|stress|kraft|last|spannung)\w*|carga|charge|sig|sigma|remote|gross"
    r"|\w*max\w*|\w*min\w*|peaks?|valleys?|troughs?|upper|lower|high\w*|low\w*|levels?|normali[sz]ed|relative|scaled"
    r"|fraction|spectrum|sequence|cycles?|tensi\w+|compressi\w+|feedback|fdbk|dll|design"
)
_LEVELS = (
    rf"{_LOADS}|\w*mean|\w*amp\w*|\w?alt\w*|\w*range\w*|rng|\w*schwingbreite|delta|d?[spfσ][am]?|sig\w+|double|full|total"
    r"|half|semi|pk|pp|ober\w*|unter\w*|rainflow|block|step|bin|class"
)
_CYCLES = (
    r"\w*cycles?|cyclecount|(?!halb)\w*zykl\w*|last\w+|segments?|reversals|half|count\w*|no|nr|nb|num|n[ou]m\w+|load\w*"
)
_KNOWN = {
    "cycles": rf"{_CYCLES}|total|tot|elapsed|cum\w*|accum\w*|running|completed|index|life|time|current|anzahl"
    r"|interval|this|each|incr\w*|since|last|prev\w*|reading|delta|dn|block|step",
    "count": rf"{_CYCLES}|times|rep\w*|occurr?\w*|anzahl|ni|ncyc\w*|per|each|this|block|level|step|flight|pass|row|bin"
    r"|rainflow|total|cum\w*|accumulated",
    "delta_k": r"delta|del|(delta|del|d)?k(i|app\w*|eff\w*|avg|mean)?|eff\w*|sif|stress|intensity|factor|range|mode"
    r"|secant|poly\w*|schwingbreite|spannungsintensit\w*|full",
    "rate": r"d[acn]|d[ac]dn|delta|growth|propagation|extension|\w*rate|f?cgr?|fcp|per|cycle|secant|incr\w*|poly\w*"
    r"|point|pt|seven|riss\w*",
    "stress": r"\w*stress\w*|\w*spannung\w*|sig\w*|σ\w*|s?(xx|yy|zz|[xyz])|s?res|resid\w*|rs|sr|long\w*|trans\w*|normal"
    r"|hoop|radial|direction|component|mean|avg|average\w*|contour|xrd|neutron|slitting|diffraction|ray|weld\w*|as"
    r"|true|wahre?|cauchy|eng|engineering|techn\w*|tensile|contrainte",
    "load": rf"{_LOADS}|turning|points?|history|reversals|extrem\w+",
    **dict.fromkeys(("max", "min", "mean", "amplitude", "range"), _LEVELS),
}
# Neither a factor nor a mark on a symbol is a word, and "Sr" is a range.
_ARITHMETIC = {
    "cycles": r"/ ?\d+",
    "count": r"/ ?\d+",
    "delta_k": r"(?<=K)[*+]|2 ?/ ?pi",
    "rate": r"^2 ?[x*]? ?(?=d)|\b2[ac]\b",
    "load": r"\b[SPσ][_ ]?r\b",
}


def doubt_headings(columns: Columns, roles: Sequence[Role]) -> None:
    """Warn of each column that was taken for one of these roles in spite of words that are not understood."""
    table = columns.table
    for role in [role for role in roles if role.key in _KNOWN and not columns.is_chosen(role)]:
        unknown = {column: _unknown(columns, column, role) for column in columns.taken(role)}
        for column, words in list(unknown.items())[:1]:
            # Words that tell columns apart are names.
            if shared := [word for word in words if all(word in others for others in unknown.values())]:
                columns.warn(
                    f'"{" ".join(shared)}" in the heading of {table.named(column)} is not understood, and is taken to '
                    f"change nothing. To confirm that, name the column with {columns.option(f'{role.key}_column')}."
                )


def _unknown(columns: Columns, column: int, role: Role) -> list[str]:
    heading = columns.table.headings[column]
    if unit := columns.stated_unit(column, role):
        heading = heading._replace(title=re.sub(rf"(?<![^\W_]){re.escape(unit.text)}(?![^\W_])", " ", heading.title))
    words = Named.of(heading).measure.split()
    unknown = [word for word in words if not re.fullmatch(f"{_NEUTRAL}|{_KNOWN[role.key]}", word)]
    return unknown + (re.findall(_ARITHMETIC[role.key], heading.title) if role.key in _ARITHMETIC else [])
