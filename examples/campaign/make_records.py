"""Write this campaign's records. They are simulated, and not measured.

They come from finite elements, with a wedge of another length than the default, and 10 µm of noise in each reading.
"""

from pathlib import Path

import numpy as np

import fecrack as fc

folder, random = Path(__file__).parent, np.random.default_rng(0)
test = fc.read_case(folder / "shed.toml")
truth = test.replace(
    material=test.material.replace(wedge_height="1.3 um", wedge_length=0.35),
    load=[test.load[0], test.load[1].replace(until_rate=5e-8)],
    model=fc.Model(state="plane-strain", stations=2),
    growth=fc.Growth("newman", coefficient=1.5e-7, exponent=3.2, threshold=1.1),
)
for ratio in 0.1, 0.4, 0.8:
    curve = fc.run(truth.at_ratio(ratio)).curve
    lengths = np.arange(12.5, curve["crack_length"][-1], 0.25)
    cycles = np.exp(np.interp(lengths, curve["crack_length"], np.log(curve["cycles"])))
    highest = np.interp(lengths, curve["crack_length"], curve["max_force"]) / 1000
    rows = np.column_stack([cycles, lengths + random.normal(0, 0.01, len(lengths)), highest, ratio * highest])
    heading = "Cycles,Crack length (mm),Pmax (kN),Pmin (kN)"
    formats = "%.0f", "%.3f", "%.4f", "%.4f"
    np.savetxt(folder / f"shed_R{ratio}.csv", rows, formats, ",", header=heading, comments="")
