"""Is a sheet 1.5 mm thick in plane stress?"""

from matplotlib.figure import Figure

import fecrack as fc

case = fc.read_case("examples/sheet_3d.toml")  # aluminium, at a constant Kmax of 15 MPa√m and R = 0
solid = fc.run(case.replace(model=fc.Model(state="3d", layers=4)))  # quicker than the default six layers

figure = Figure(figsize=(10, 4), layout="constrained")
along, across = figure.subplots(1, 2, sharey=True)
for state, colour in (("plane-stress", "#D55E00"), ("plane-strain", "#0072B2")):
    plane = fc.run(case.replace(model=fc.Model(state=state)))
    along.plot(plane.crack_length, plane.opening_effective, color=colour, label=state.replace("-", " "))
    across.axhline(plane.opening_effective[-1], color=colour)
along.plot(solid.crack_length, solid.opening_effective, color="black", label="3D: mean over the thickness")
along.set(xlabel="crack length (mm)", ylabel="effective opening load / maximum load", ylim=(0, 0.7))
along.legend(loc="upper left")

front = solid.front
across.plot(front.depth, front.history["opening_effective"][-1], "ko-", label="3D: along the front, at 16 mm")
across.set(xlabel="depth below the surface (mm); the middle is at 0.75")
across.legend(loc="upper right")
figure.savefig("gallery-thickness.png")
print(f"mean effective level: {solid.opening_effective[-1]:.2f}")  # 0.23
