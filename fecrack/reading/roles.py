"""The quantities that more than one kind of table holds, and the words by which a heading names each."""

from fecrack.reading.columns import Role
from fecrack.reading.units import CYCLES, FORCE, INTENSITY, LENGTH, RATE, STRESS

LOADS = (FORCE, STRESS)
#: Columns that only number or time the rows.
ROW_NUMBER = r"index|idx|i|id|#|no|nr|row|line|point|sample|step|block|level|flight|segment|time|t|zeit|freq\w*|hz"

_FORCE = r"\w*(?:load|force|kraft)s?\d*|last|lasten|carga|charge"
_MOTION = r"disp\w*|stroke|position|strain|cm?od|extens\w*|weg|temp\w*|crack|rate|line"
_NOT_MEASURED = r"command|cmd|demand|set ?point|target|error|soll\w*"
_SYMBOL = r"(?:[pfsσ]|sig|sigma|load|force|stress)?"

LOAD = Role("load", (_FORCE, r"\w*stress\w*|spannung|sigma", r"[pf]\d?"), LOADS, f"{_MOTION}|{_NOT_MEASURED}")
MAX = Role("max", (rf"{_SYMBOL}max\w*|peaks?|upper|high\w*|ober\w*",), LOADS, rf"{_MOTION}|{_NOT_MEASURED}|k|time")
MIN = MAX._replace(key="min", names=(rf"{_SYMBOL}min(?:im\w*|load|force|stress)?|valleys?|troughs?|low\w*|unter\w*",))
RATIO = Role(
    "ratio", (r"^r$|(?:load|stress|force|r) ?ratio|r value|^ratio$|\w*verhältnis",), (), r"op|open\w*|clos\w*|eff\w*"
)
CYCLE = Role(
    "cycle",
    (r"(?:total|elapsed|cum\w*) (?:k|kilo)?cycles?",
     r"(?:k|kilo|m|mega|half)?cycles?|cyclecount|zykl\w*|lastwechsel|lastspiel\w*", r"n\d*|segments?|reversals|count"),
    (CYCLES,),
    r"per|rate|delta|d[ac]|time|precrack",
)  # fmt: skip
DELTA_K = Role(
    "delta_k",
    (
        r"(?:delta ?|d ?|del )?k ?eff\w*",
        r"(?:delta|del|d) ?k\w*|k range|(?:sif|intensity(?: factor)?) range",
        r"k|sif|delta",
    ),
    (INTENSITY,),
    r"k? ?(?:max|min|op|cl|th)\w*|ratio|amp\w*|half|/ (?:2|e|k\w*)",
)
GROWTH_RATE = Role(
    "rate",
    (r"(?:d|delta )[ac] ?/? ?(?:dn\w*|delta\b)|(?:growth|propagation) ?rate|f?cgr", "rate"),
    (RATE,),
    "strain|load",
)
CRACK = Role(
    "length",
    (r"(?:mean|av[eg]\w*) (?:crack|2?[ac])|(?:crack|2?[ac])(?: length)? (?:mean|av[eg]\w*)|a(?:avg|mean)",
     r"crack ?(?:length|size|depth)\d*|rissl\w*|2?[ac](?:\d*|[lrfb]|w)|crack\d*", r"length"),
    (LENGTH,),
    r"delta|d[ac]\w*|rate|extension|increment|growth|opening|notch|initial|[ac] ?0|[acn]0|contact|gauge|temp\w*|speed",
)  # fmt: skip
SPECIMEN = Role(
    "specimen", (r"specimen|coupon|probe|sample|replicate", r"test|id|name|series"), (), "time|date|type|temp.*"
)
