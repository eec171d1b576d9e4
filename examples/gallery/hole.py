"""Does a crack that leaves a hole close like a plain one?"""

from matplotlib.figure import Figure

import fecrack as fc

holed = fc.Specimen("M(T)", width=100, centre_hole=6, notch=3.1)  # a crack 0.1 mm deep on each side
alloy, load = fc.Material(preset="McClung aluminium"), fc.Constant(max_stress=130, ratio=-1, until=12)
model, law = fc.Model(type="strip-yield"), fc.Growth(coefficient=1e-7, exponent=3)  # assumed constants

figure = Figure(figsize=(10, 4), layout="constrained")
closure, rates = figure.subplots(1, 2)
for name, specimen, colour in (
    ("from a 6 mm hole", holed, "#D55E00"),
    ("a plain crack that began at 1 mm", fc.Specimen("M(T)", width=100, notch=1, notch_height=0), "#0072B2"),
):
    test = fc.run(fc.Case(specimen, alloy, load, model, law))
    shown = test.crack_length > 1.5
    closure.plot(test.crack_length[shown], test.opening_effective[shown], color=colour, label=name)
    rates.loglog(test.k_max[shown], test.growth_rate[shown], color=colour)
closure.axvspan(0, 3, color="0.9", label="the hole")
closure.set(xlabel="crack length from the centre (mm)", ylabel="effective opening load / maximum load", xlim=(0, 12))
closure.legend(loc="lower right")
rates.set(xlabel="Kmax (MPa√m)", ylabel="da/dN (mm/cycle)")
rates.set_xticks([7, 8, 9, 10, 15, 20, 25], labels=[7, 8, 9, 10, 15, 20, 25])
figure.savefig("gallery-hole.png")
