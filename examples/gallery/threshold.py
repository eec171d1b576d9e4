"""Which test gives a material's own threshold, and how far must each grow its crack to forget how it began?"""

import math

import numpy as np
from matplotlib.figure import Figure

import fecrack as fc

specimen, alloy = fc.Specimen("C(T)", width=50.8, notch=12.7), fc.Material(preset="Ti-6Al-4V")
model = fc.Model(type="strip-yield", elements_per_zone=8)
law = fc.Growth("newman", coefficient=1e-8, exponent=3.5, threshold=2, arrest_rate=9e-8)  # assumed constants


def run(*load):
    return fc.run(fc.Case(specimen, alloy, load, model, law))


tests, thresholds, needs = {}, {}, {}
for start in (10, 20, 30):
    name, precrack = f"shed from Kmax = {start}", fc.ConstantK(max_k=start, ratio=0.1, until=14.5)
    tests[name] = run(precrack, fc.Shed(gradient=-0.8, until_rate=1e-7))
    # The shortest shed from there whose last level is within 0.009 of a steady crack's, which is 2% of ΔKeff.
    plan = fc.plan_shed(specimen, alloy, 0.9 * start, target_delta_k=5.1, tolerance=0.009)
    thresholds[name], needs[name] = tests[name].threshold, math.log(5.1 / (0.9 * start)) / plan.gradient

name, held = "constant Kmax = 20", fc.ConstantKmax(max_k=20, ratio=0.1, gradient=-0.8, until_rate=1e-7)
tests[name], with_wake = run(held), run(fc.ConstantK(max_k=20, ratio=0.1, until=14.5), held)
steady = np.interp(-tests[name].delta_k, -with_wake.delta_k, with_wake.delta_k_eff)
differs = np.abs(tests[name].delta_k_eff / steady - 1) > 0.02
thresholds[name], needs[name] = tests[name].threshold, tests[name].crack_length[differs][-1] - specimen.notch

name, steps = "compression precrack and steps", fc.RisingSteps(delta_k=2.5, ratio=0.1, factor=1.02, until=13.1)
tests[name] = run(fc.CompressionPrecrack(min_k=-20, max_k=-1), steps)
found = tests[name].headline()
thresholds[name] = found["last_arrest_delta_k"]
needs[name] = max(found["precrack_length"] + found["precrack_reach"], tests[name].arrests["extension"][-1])

figure = Figure(figsize=(10, 4), layout="constrained")
felt, verdicts = figure.subplots(1, 2)
for name, test in tests.items():
    print(f"{name}: {thresholds[name]:.2f} MPa√m, free after {needs[name]:.2f} mm")
    last = test.stage == test.stage[-1]
    felt.semilogx(test.delta_k[last], test.delta_k_eff[last] / test.delta_k[last])
    verdicts.semilogx(needs[name], thresholds[name], "o", label=name)
felt.set(xlabel="ΔK (MPa√m)", ylabel="ΔKeff / ΔK")
felt.set_xticks([3, 4, 6, 10, 20], labels=[3, 4, 6, 10, 20])
verdicts.set(xlabel="growth needed to be free of the history (mm)", ylabel="threshold as tested (MPa√m)", ylim=(0, 8))
verdicts.legend(loc="lower right")
figure.savefig("gallery-threshold.png")
