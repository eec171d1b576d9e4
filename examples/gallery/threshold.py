"""Which test gives a material's own threshold, and how far must each grow its crack to forget how it began?"""

import math

from matplotlib.figure import Figure

import fecrack as fc

specimen, alloy = fc.Specimen("C(T)", width=50.8, notch=12.7), fc.Material(preset="Ti-6Al-4V")
model = fc.Model(type="strip-yield", constraint=2, compressive_constraint=2)
law = fc.Growth("newman", coefficient=1e-8, exponent=3.5, threshold=2, arrest_rate=9e-8)  # assumed constants


def run(*load):
    return fc.run(fc.Case(specimen, alloy, load, model, law))


tests, needs = {}, {}
for start in (10, 20, 30):
    name, precrack = f"shed from Kmax = {start}", fc.ConstantK(max_k=start, ratio=0.1, until=14)
    tests[name] = run(precrack, fc.Shed(gradient=-0.8, until_rate=1e-7))
    # The shortest shed from there that leaves ΔKeff within 2% of a steady crack's.
    plan = fc.plan_shed(specimen, alloy, 0.9 * start, 3.3, tolerance=0.013, constraint=2)
    needs[name] = math.log(3.3 / (0.9 * start)) / plan.gradient

held = tests["constant Kmax = 20"] = run(fc.ConstantKmax(max_k=20, ratio=0.1, gradient=-0.8, until_rate=1e-7))
needs["constant Kmax = 20"] = held.crack_length[held.delta_k_eff < 0.98 * held.delta_k][-1] - specimen.notch
thresholds = {name: test.threshold for name, test in tests.items()}

name, steps = "compression precrack, then steps", fc.RisingSteps(delta_k=2, ratio=0.1, factor=1.02, until=13.2)
tests[name] = run(fc.CompressionPrecrack(min_k=-20, max_k=-1), steps)
found = tests[name].headline()
thresholds[name], needs[name] = found["last_arrest_delta_k"], found["precrack_length"] + found["precrack_reach"]

figure = Figure(figsize=(10, 4), layout="constrained")
felt, verdicts = figure.subplots(1, 2)
for name, test in tests.items():
    print(f"{name}: {thresholds[name]:.2f} MPa√m, free after {needs[name]:.2f} mm")
    curve = test.curve
    last = curve["stage"] == curve["stage"][-1]
    felt.semilogx(curve["delta_k"][last], (curve["delta_k_eff"] / curve["delta_k"])[last])
    verdicts.semilogx(needs[name], thresholds[name], "o", label=name)
felt.set(xlabel="ΔK (MPa√m)", ylabel="ΔKeff / ΔK")
felt.set_xticks([2, 3, 4, 6, 10, 20], labels=[2, 3, 4, 6, 10, 20])
verdicts.set(xlabel="growth needed to be free of the history (mm)", ylabel="threshold as tested (MPa√m)")
verdicts.legend(loc="upper left")
figure.savefig("gallery-threshold.png")
