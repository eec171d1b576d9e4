"""Does the load at which a shed starts change the threshold that it measures?"""

from matplotlib.figure import Figure

import fecrack as fc

specimen, alloy = fc.Specimen("C(T)", width=50.8, notch=12.7), fc.Material(preset="Ti-6Al-4V")
model = fc.Model(type="strip-yield", constraint=2)
law = fc.Growth("newman", coefficient=1e-8, exponent=3.5, threshold=2)  # assumed constants

figure = Figure(figsize=(10, 4), layout="constrained")
closure, rates = figure.subplots(1, 2, sharex=True)
for start, colour in ((35, "#D55E00"), (15, "#0072B2")):
    load = [fc.ConstantK(max_k=start, ratio=0.1, until=15), fc.Shed(gradient=-0.8, until_delta_k=3.3)]
    test = fc.run(fc.Case(specimen, alloy, load, model, law))
    shed = test.stage == 2
    label = f"from Kmax = {start} MPa√m: threshold {test.threshold:.1f} MPa√m"
    closure.semilogx(test.delta_k[shed], test.opening_effective[shed], color=colour)
    rates.loglog(test.delta_k[shed], test.growth_rate[shed], color=colour, label=label)
rates.axhline(1e-7, color="grey", linestyle=":", label="E647's threshold rate")
closure.set(xlabel="ΔK (MPa√m); the test runs from right to left", ylabel="effective opening load / maximum load")
rates.set(xlabel="ΔK (MPa√m)", ylabel="da/dN (mm/cycle)", ylim=(2e-8, 1e-2))
rates.set_xticks([3, 4, 6, 10, 20, 30], labels=[3, 4, 6, 10, 20, 30])
rates.legend(loc="upper left")
figure.savefig("gallery-shed.png")
