"""How long does one overload delay a crack, and does an underload undo the delay?"""

from matplotlib.figure import Figure

import fecrack as fc

specimen = fc.Specimen("M(T)", width=100, notch=10, notch_height=0)  # a crack that can shut along its whole length
alloy = fc.Material(preset="McClung aluminium")
model, law = fc.Model(type="strip-yield"), fc.Growth(coefficient=1e-7, exponent=3)  # assumed constants
before, after = fc.Constant(max_stress=110, until=12), fc.Constant(until=16)
events = {
    "1.3 × overload": [fc.Overload(factor=1.3)],
    "1.6 × overload": [fc.Overload(factor=1.6)],
    "1.6 × overload, then underload": [fc.Overload(factor=1.6), fc.Underload(ratio=-2.5)],
}
steady = fc.run(fc.Case(specimen, alloy, [before, after], model, law))

figure = Figure(figsize=(10, 4.4), layout="constrained")
closure, growth = figure.subplots(1, 2)
closure.plot(steady.crack_length, steady.opening_effective, color="grey")
growth.plot(steady.cycles / 1000, steady.crack_length, color="grey", label="no overload")
for (name, event), colour in zip(events.items(), ("#E69F00", "#D55E00", "#0072B2"), strict=True):
    test = fc.run(fc.Case(specimen, alloy, [before, *event, after], model, law))
    closure.plot(test.crack_length, test.opening_effective, color=colour)
    growth.plot(test.cycles / 1000, test.crack_length, color=colour, label=f"{name}: {test.delay(steady):+,.0f} cycles")
closure.set(xlabel="crack length (mm)", ylabel="effective opening load / maximum load", xlim=(11, 16), ylim=(0, 1))
growth.set(xlabel="thousands of cycles", ylabel="crack length (mm)")
figure.legend(loc="outside upper center", ncols=2)
figure.savefig("gallery-overload.png")
