"""The damage rules and the short-crack laws against their authors' examples and tests."""

import numpy as np

from fecrack.arrays import Floats
from fecrack.life.damage import double_linear_phases, repeats_to_failure
from fecrack.life.short_cracks import short_crack_cycles
from fecrack.problem.short_cracks import ShortCracks
from verification.evidence import Bench, Findings, case, validation
from verification.figures import label

# Manson and Halford's Table I: cycles in a mission, life, and the first phase's life.
MISSION = np.array([
    [4, 37180, 23643], [2, 7200, 2474], [1, 13650, 6354], [6, 5550, 1632], [3, 17400, 8873], [2, 64000, 45518],
    [1, 33000, 20382], [2, 2500, 390], [1, 31325, 19092], [1, 42540, 27897], [1, 9390, 3706], [1, 4440, 1122],
    [1, 4900, 1327], [2, 20605, 11124],
])  # fmt: skip
# Their Table II: each level's percentage of a block; then thousands of cycles, measured and by each column below.
WEBBER_LEVY = np.array([
    [1, 63, 36, 437, 575, 509, 510, 494, 513],
    [1, 42, 57, 871, 801, 672, 668, 656, 694],
    [1, 15, 84, 741, 1624, 1151, 1108, 1178, 1292],
    [4.2, 63, 32.8, 363, 425, 356, 345, 352, 380],
    [4.2, 42, 53.8, 372, 537, 439, 415, 437, 456],
    [4.2, 15, 80.8, 550, 813, 637, 572, 646, 693],
    [10, 63, 27, 275, 288, 248, 235, 238, 257],
    [10, 42, 48, 282, 336, 289, 271, 289, 299],
    [10, 15, 75, 269, 427, 371, 340, 371, 385],
])  # fmt: skip
_LIVES, _BLOCK = np.array([51_900, 414_140, 13_800_000]), 9500
# Miller's tests: α·10⁶, ϕ·10⁹, a_t in µm, N_S, N_L, his column for Miner's rule, the measured life; then γ0·10⁴.
MILLER = np.array([
    [123.2, 9.89, 81.09, 266386, 257665, 1181729, 560330, 6.453],
    [63.48, 4.76, 90.36, 463366, 393046, 2665370, 981485, 7.054],
    [38.5, 2.948, 95.75, 767077, 502842, 4034376, 1373775, 4.877],
    [38.08, 2.188, 98.039, 900952, 573729, 4958005, 1477500, 7.201],
    [18.25, 1.369, 99.767, 1749987, 681035, 5230679, 2781724, 2.548],
    [5.687, 0.3557, 99.99, 3329599, 1544071, 9848154, 8964414, 8.420],
])  # fmt: skip
_FATIGUE_LIMIT = 122.5
# A steadily rising load, as one block of short steps that outlasts every test.
_STEP = 200.0
_STEPS = np.full(100_000, _STEP)
_MIDDLES = np.cumsum(_STEPS) - _STEP / 2


@case(
    source="Manson and Halford (1981), Table I: their calculation for a Ti-6Al-4V disk, and one "
    "measurement. The unrounded figures and the damage curve's 284 were recomputed from their equations.",
    assumed="the printed life of each level.",
    tolerance="the last digit given. The 0.3% on N_I was set after seeing the result.",
    quick=True,
)
def disk_mission(bench: Bench, found: Findings) -> None:
    """A mission of 14 levels by the three damage rules.

    The paper prints 79 + 200 = 279 missions, and 306 by Miner's rule, having dropped the fractions. Its N_I come from
    φ and Z rounded to −0.523 and −111.2. fecrack does not round them, so its N_I differ by up to 0.3%. The disk had
    cracks of 0.015 to 0.030 in after 220 missions, so every rule is on the unsafe side of that one measurement.
    """
    counts, lives, first_lives = MISSION.T
    phases = double_linear_phases(lives, counts)
    found.near("10·φ", 10 * phases.phi, -5.232, 0.001)
    found.near("Z", phases.z, -111.55, 0.01)
    found.close("N_I", phases.first_lives, first_lives, 0.003)
    found.close("N_I from the printed φ and Z", np.round(lives * np.exp(-111.2 * lives**-0.523)), first_lives, 0.0003)
    found.near("missions in each phase (printed 79 and 200)", [phases.first, phases.second], [79.5, 200.4], 0.1)
    for name, rule, reference, tolerance in (
        ("the double linear rule (printed 279)", "double-linear", 279.9, 0.1),
        ("Miner's rule (printed 306)", "miner", 306.6, 0.1),
        ("the damage curve", "damage-curve", 284, 1),
    ):
        missions = repeats_to_failure(lives, counts, rule)
        found.near(f"missions by {name}", missions, reference, tolerance)
        found.report("the same, over the measured 220", missions / 220, digits=2)


@validation(
    source="Webber and Levy's block tests of D.T.D. 683 aluminium, each the mean of 15 measured lives, and the lives "
    "calculated for them, both from Manson and Halford (1981), Table II.",
    assumed="that each block begins with its highest stress.",
    tolerance="0.2% for the linear rules, and 2.3%, about one block, for the damage curve: what a recomputation from "
    "the paper's equations reached. The last digit for the means.",
    quick=True,
)
def webber_levy(bench: Bench, found: Findings) -> None:
    """Nine block tests at three levels, against the printed calculations and the measured lives.

    Column A of the double linear rule is fecrack's own choice of bounding lives. Column B takes the middle level as
    N2. The damage curve's last block is counted by its cycles; counted by Miner's damage, one row is 3.5% out.
    """
    blocks, measured = WEBBER_LEVY[:, :3] / 100 * _BLOCK, WEBBER_LEVY[:, 3]
    columns = (
        ("Miner", "miner", 0.4, None, 0.002, 1.37),
        ("double linear, A", "double-linear", 0.4, None, 0.002, 1.12),
        ("double linear, B", "double-linear", 0.4, (_LIVES[0], _LIVES[1]), 0.002, None),
        ("damage curve, 0.4", "damage-curve", 0.4, None, 0.023, 1.12),
        ("damage curve, 0.33", "damage-curve", 0.33, None, 0.023, None),
    )
    plot = found.axes()
    for (name, rule, exponent, bounds, share, mean), printed in zip(columns, WEBBER_LEVY[:, 4:].T, strict=True):
        repeats = [repeats_to_failure(_LIVES, row, rule, exponent=exponent, bounding_lives=bounds) for row in blocks]
        thousands = np.array(repeats) * _BLOCK / 1000
        found.close(f"{name}: thousands of cycles", thousands, printed, share)
        if mean:
            found.near(f"{name}: mean of predicted over measured", np.mean(thousands / measured), mean, 0.01)
            plot.loglog(measured, thousands, "o", fillstyle="none", label=name)
        else:
            found.report(f"{name}: mean of predicted over measured", np.mean(thousands / measured))
    plot.plot([200, 1000], [200, 1000], "k:")
    label(plot, "measured life (thousands of cycles)", "predicted life (thousands of cycles)")


@case(
    source="Manson and Halford (1981): their calculation for the first of Webber and Levy's tests. "
    "Manson (1966): the calculated extremes of his first double linear rule.",
    assumed="nothing.",
    tolerance="the last digit for the blocks and the sums, and 1.3% for the cycles that remain. The shortfall is held "
    "to 0.1% of a recomputation from the paper's equations, which is 2% below the printed figure.",
    quick=True,
)
def order_of_levels(bench: Bench, found: Findings) -> None:
    """The cycles of each phase of the double linear rule, sorted by level and applied to the damage curve.

    The double linear rule gives the same life in any such order, so this shows how far the two rules can part.
    Manson's first double linear rule split each life at 14·N^0.6. The later rule replaced it, so it is worked out
    here and is no rule of fecrack's.
    """
    block = WEBBER_LEVY[0, :3] / 100 * _BLOCK
    phases = double_linear_phases(_LIVES, block)
    found.near("blocks in each phase", [phases.first, phases.second], [17.3, 36.2], 0.1)
    by_phase = np.outer([17.3, 36.2], block)

    def survived(lives: Floats, counts: Floats) -> float:
        return float(repeats_to_failure(lives, counts, "damage-curve") * counts.sum())

    falling = by_phase.ravel()
    shortfall = falling[:-1].sum() - survived(np.tile(_LIVES, 2), falling)
    found.close("high to low: middle-level cycles short (printed 30,970)", shortfall, 30_348, 0.001)
    lives, rising = np.tile(_LIVES[::-1], 2), by_phase[:, ::-1].ravel()
    left = [survived(np.r_[lives, life], np.r_[rising, life]) - rising.sum() for life in _LIVES]
    found.close("low to high: cycles that remain at each level", left, [11_700, 43_720, 373_500], 0.013)

    # Each extreme changes level just where the first phase ends.
    high, low = (14 * life**-0.4 for life in (1e3, 1e6))
    sums = [1 - high + low, 1 - low + high]
    found.near("first rule: Miner's sums at lives of 10³ and 10⁶ (printed 0.2, 1.8)", sums, [0.17, 1.83], 0.01)
    for lives, way in ((np.array([1e3, 1e6]), "high to low"), (np.array([1e6, 1e3]), "low to high")):
        knee = double_linear_phases(lives, lives / 10).first_lives[0]
        after = repeats_to_failure(lives, [knee, lives[1]], "double-linear") * (knee + lives[1]) - knee
        found.report(f"later rule: the extreme sum, {way}", knee / lives[0] + after / lives[1], digits=2)


def _miner_forward(stress_rate: float) -> float:
    stresses = 0.7 * _FATIGUE_LIMIT + stress_rate * _MIDDLES
    lives = np.where(stresses > _FATIGUE_LIMIT, (429.57 / stresses) ** (1 / 0.08219), np.inf)
    return repeats_to_failure(lives, _STEPS) * float(_STEPS.sum())


@case(
    source="Miller, Mohamed and de los Rios (1986): six measured lives of a 0.4% carbon steel under rising torsion, "
    "and the cycles that they calculated for each stage.",
    assumed="each test's first strain range γ0, which the paper omits and which was fitted to its N_S; for Miner's "
    "rule, the nominal first stress of 0.7 of the fatigue limit.",
    tolerance="0.3% for the printed stages, which a recomputation from the paper's equations reached. None for the "
    "measured lives.",
    quick=True,
)
def miller_rising_stress(bench: Bench, found: Findings) -> None:
    """Miller's short-crack and long-crack laws under a steadily rising stress.

    The paper's table cannot be reproduced from its stated inputs, since it gives neither γ0, nor the first and last
    stresses, nor the stress-strain curve. With γ0 fitted, N_S agrees by construction, and only N_L is a check. Both
    take the printed transition length a_t, and N_L leaves out the long law's threshold, as the paper does.

    The printed a_t also contradict the paper's rule that the laws change where their rates match, which would put
    a_t beyond the barrier. fecrack takes the faster law and keeps the threshold, so its lives are not the printed
    ones. They rest on the fitted γ0, and are no blind prediction.

    The paper's column for Miner's rule seems to use the measured stress at failure. Solved forward, Miner's rule is
    as close as the crack laws, so these tests do not show the laws to be better.
    """
    stress_rates, strain_rates, transitions, short, long, miner, measured, first_ranges = MILLER.T
    ramps = first_ranges[:, None] * 1e-4 + strain_rates[:, None] * 1e-9 * _MIDDLES
    laws = ShortCracks(barrier=0.1)
    short_only, long_only = laws.replace(long_coefficient=1e-20), laws.replace(short_coefficient=1e-20)
    stages = []
    for ramp, rate, length in zip(ramps, strain_rates * 1e-9, transitions / 1000, strict=True):
        first = short_crack_cycles(short_only, ramp, _STEPS, length).cycles
        later = ramp + rate * first
        second = short_crack_cycles(long_only.replace(threshold_rate=0), later, _STEPS, 1, initial_length=length).cycles
        stages.append((first, second))
    found.close("N_S, to which γ0 was fitted", np.array(stages)[:, 0], short, 0.003)
    found.close("N_L", np.array(stages)[:, 1], long, 0.003)
    matching = 1000 * laws.matching_lengths(first_ranges * 1e-4 + strain_rates * 1e-9 * short)
    found.report("where the rates match after N_S (µm)", matching, "printed a_t: 81 to 99.99", digits=0)

    predicted = {
        f"the faster law, barrier {1000 * barrier:g} µm": np.array(
            [short_crack_cycles(ShortCracks(barrier=barrier), ramp, _STEPS, 1).cycles for ramp in ramps]
        )
        for barrier in (0.1, 0.33)
    }
    predicted["Miner's rule solved forward"] = np.array([_miner_forward(rate * 1e-6) for rate in stress_rates])
    plot = found.axes()
    for name, cycles in predicted.items():
        plot.loglog(measured / 1e6, cycles / 1e6, "o", fillstyle="none", label=name)
    for name, cycles in (predicted | {"the printed crack model": short + long, "the printed Miner": miner}).items():
        found.report(f"{name}, over the measured lives", cycles / measured, digits=2)
    plot.plot([0.4, 10], [0.4, 10], "k:")
    label(plot, "measured life (millions of cycles)", "predicted life (millions of cycles)")
