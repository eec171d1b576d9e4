"""Named materials, each with the source of its constants and the ones that are assumed."""

from typing import Any, NamedTuple


class Preset(NamedTuple):
    """Material keys, and where they come from."""

    keys: dict[str, Any]
    source: str


PRESETS: dict[str, Preset] = {
    "McClung aluminium": Preset(
        {"modulus": 70_000, "yield_stress": 430, "tangent_modulus": 700},
        "McClung, ASTM STP 1372 (2000). Assumed: Poisson's ratio.",
    ),
    "Ti-6Al-4V": Preset(
        {"modulus": 116_000, "yield_stress": 930, "tangent_modulus": 1160},
        "McClung, ASTM STP 1372 (2000). Assumed: Poisson's ratio.",
    ),
    "2024-T3": Preset(
        {"modulus": 72_400, "yield_stress": 345, "ultimate_stress": 485, "tangent_modulus": 799},
        "Newman, Riddell and Piascik, ASTM STP 1372 (2000): modulus and yield. Princeton's MAE 324 glossary, which has "
        "the same yield: ultimate 485 MPa, elongation 18%; the plastic line joins those two points. "
        "Assumed: Poisson's ratio.",
    ),
    "7075-T6": Preset(
        {"modulus": 71_700, "poisson": 0.33, "yield_stress": 503, "ultimate_stress": 572, "tangent_modulus": 670},
        "Typical values from SubsTech's data sheet: yield 503 MPa, ultimate 572 MPa, elongation 11%; the plastic line "
        "joins those two points. Modulus and Poisson's ratio from Wikipedia's page on the alloy.",
    ),
    "Ti-6246": Preset(
        {"modulus": 122_000, "yield_stress": 987},
        "Sarrazin-Baudoux, Chabanne and Petit, ASTM STP 1372 (2000). Assumed: Poisson's ratio, and no hardening.",
    ),
    "Ti-62222": Preset(
        {"modulus": 117_000, "yield_stress": 1112, "ultimate_stress": 1164, "tangent_modulus": 435},
        "Liknes and Stephens, ASTM STP 1372 (2000): yield 1112 MPa, ultimate 1164 MPa, elongation 12.9%; "
        "the plastic line joins those two points. Assumed: modulus, Poisson's ratio.",
    ),
    "Alloy 718": Preset(
        {"modulus": 200_000, "yield_stress": 1071.4, "ultimate_stress": 1330.7, "tangent_modulus": 1105},
        "Garr and Hresko, ASTM STP 1372 (2000): yield 1071.4 MPa, ultimate 1330.7 MPa, elongation 24%; "
        "the plastic line joins those two points. Assumed: modulus, Poisson's ratio.",
    ),
    "S355J2": Preset(
        {
            "modulus": 185_115,
            "yield_stress": 255.416,
            "voce_stress": 91.727,
            "voce_rate": 9.595,
            "back_stresses": [
                {"modulus": 1761.991, "recall": 3.549},
                {"modulus": 17_430.519, "recall": 157.279},
            ],
        },
        "RESSPyLab's Voce-Chaboche fit to its cyclic tests (AlbanoCastroSousa/RESSPyLab, MIT). "
        "Assumed: Poisson's ratio.",
    ),
}
