"""The quantities that more than one kind of table holds, and the words by which a heading names each."""

from fecrack.reading.headings import PEAK_TO_PEAK
from fecrack.reading.table_columns import Role
from fecrack.reading.units import CYCLES, FORCE, INTENSITY, LENGTH, RATE, STRESS

LOADS = (FORCE, STRESS)
#: What a machine measures beside the load.
MOTION = r"disp\w*|stroke|position|strain|c[mt]?od|extens\w*|weg|bfs|deflection|ll?d|clip|actuator|cross ?head|lvdt"
#: What it was told to do, and did not measure.
NOT_MEASURED = r"command|cmd|demand|set ?point|target|error|soll\w*"
# The methods by which a range has had closure taken out.
_REDUCED = r"acr|k offset|two over pi"
#: What a laboratory works out about closure.
CLOSURE = rf"\w*eff\w*|[kpfs]? ?(?:op|cl)|[kpfs]?(?:open|clos)\w*|{_REDUCED}|u"
#: Figures that describe a measurement, and are none.
SCATTER = r"std\w*|sd|dev\w*|sigma a|uncertainty|error(?! code| flag)|diff\w*|r2|r 2|correlation|mcc|residual"
#: How far a value may be out.
UNCERTAINTY = r"std\w*|sd|s d|dev\w*|unc|uncert\w*|\w*err|errors?|ci|confidence|tol\w*|fehler|(?:delta |d)(?:σ|sig)\w*"

_FORCE = r"\w*(?:load|force|kraft)s?\d*|last|lasten|carga|charge"
_NO_LOAD = rf"{MOTION}|{NOT_MEASURED}|temp\w*|crack|rate|line|yield|strength"
_NO_LEVEL = (
    rf"{_NO_LOAD}|k|sif|intensity|time|length|/ w|a (?:m[aei]\w+)|pd|[ad]cpd|volt\w*|freq\w*"
    r"|[kpfs]?(?:op|cl|open\w*|clos\w*)|eff\w*"
)
_SYMBOL = r"(?:[pfsσ]|sig|sigma|load|force|stress)?"
_OF_R = r"(?:load|force|stress|σ|ratio|test|app|applied|nom|nominal|actual|target|of|the)"
_WHOLE, _HALF = rf"double|{PEAK_TO_PEAK}|(?:2 x|2|full|total) (?:amp\w*|[spσ] ?a)|2[sp]a", "half|semi|/ 2"

LOAD = Role("load", (_FORCE, r"\w*stress\w*|spannung|sigma", r"[pf]\d?"), LOADS, _NO_LOAD)
MAX = Role("max", (rf"{_SYMBOL}max\w*|peaks?|upper|high\w*|ober\w*",), LOADS, f"{_NO_LEVEL}|{PEAK_TO_PEAK}", True)
MIN = MAX._replace(key="min", names=(rf"{_SYMBOL}min(?:im\w*|load|force|stress)?|valleys?|troughs?|low\w*|unter\w*",))
MEAN = Role("mean", (r"[spfσ]?_?mean|[spfσ] ?m|mittel(last|kraft|spannung)",), LOADS, _NO_LEVEL, True)
AMPLITUDE = Role(
    "amplitude",
    (r"amp\w*|[spfσ]ampl?|\w*amplitude|alt\w*|(?:[spfσ]|sigma) ?a|(half|semi) ?range|(range|delta \w+) / 2",),
    LOADS,
    f"{_NO_LEVEL}|{_WHOLE}",
    True,
)
RANGE = Role(
    "range",
    (rf"ranges?|rng|\w*schwingbreite|(delta ?|d)([spfσ]|sig\w*)|delta (load|force|stress)|{_WHOLE}",),
    LOADS,
    f"{_NO_LEVEL}|{_HALF}",
    True,
)
RATIO = Role(
    "ratio",
    (
        rf"^(?:{_OF_R} )*r(?: ?{_OF_R})*$|(?:load|stress|force|r) ?ratio|r value|^ratio$|\w*verhältnis"
        r"|[pfsk] ?min / [pfsk] ?max",
    ),
    (),
    r"op|open\w*|clos\w*|eff\w*",
    True,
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
    r"k? ?(?:max|min|op|cl|th|res)\w*|ratio|amp\w*|half|/ (?:2|e|k\w*)",
)
#: The range before closure is taken out of it.
APPLIED_K = DELTA_K._replace(names=DELTA_K.names[1:], unless=rf"{DELTA_K.unless}|\w*eff\w*|{_REDUCED}")
K_MAX = Role("k_max", (r"k ?max\w*|max\w* (?:k|sif)",), (INTENSITY,), "delta|/")
K_MIN = K_MAX._replace(key="k_min", names=(r"k ?min\w*|min\w* (?:k|sif)",))
K_RESIDUAL = Role(
    "k_residual",
    (r"k ?(?:i ?)?(?:res|resid|residual|rs|r)|(?:res|residual) (?:stress )?(?:k ?i?|sif|intensity)",),
    (INTENSITY,),
    rf"{UNCERTAINTY}|delta|k? ?(?:max|min|op)\w*|case",
)
GROWTH_RATE = Role(
    "rate",
    (r"(?:d|delta )[ac] ?/? ?(?:dn\w*|delta\b)|(?:growth|propagation) ?rate|f?cgr", "rate"),
    (RATE,),
    "strain|load",
)
CRACK = Role(
    "length",
    (r"crack ?(?:length|size|depth)\d*|rissl\w*|2?[ac](?:\d*|[lrfb]|w|avg|mean|eff)|crack\d*", r"length"),
    (LENGTH,),
    rf"delta|d[ac](?:dn)?|rate|extension|increment|growth|opening|initial|[acn]0|contact|gauge|temp\w*|speed|{SCATTER}"
    r"|^notch(?: length| depth)?|(?<!side )(?<!specimen )[ac] 0$"
    r"|(?:current|i|strom\w*) a$|w a$|^[fy] a|angle|ligament|remaining",
)  # fmt: skip
SPECIMEN = Role(
    "specimen", (r"specimen|coupon|probe|sample|replicate", r"test|id|name|series"), (), "time|date|type|temp.*|freq.*"
)
