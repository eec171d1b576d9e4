"""Do one laboratory's growth rates predict another laboratory's tests?"""

import numpy as np
from matplotlib.figure import Figure

import fecrack as fc

baseline = fc.fit_baseline("examples/hudson_rates.csv")  # Hudson, NASA TN D-5390 (1969), at R = 0
result = fc.run(fc.read_case("examples/virkler.toml").replace(growth=baseline.growth))  # at R = 0.2
predicted = (result.cycles - result.at(9)["cycles"]) / 1000  # Virkler counted from 9 mm
cycles, lengths = [100, 160, 200], [13.88, 20.22, 27.51]  # medians of his 68 tests, from WarrRich/Virkler-Data

figure = Figure(figsize=(10, 4), layout="constrained")
rates, growth = figure.subplots(1, 2)
delta_k, _, rate, _ = baseline.points.T
counted = predicted >= 0
rates.loglog(delta_k, rate, "ks", fillstyle="none", label="Hudson, R = 0 (smoothed)")
rates.loglog(result.delta_k[counted], result.growth_rate[counted], color="#D55E00", label="predicted, R = 0.2")
rates.set(xlabel="ΔK (MPa√m)", ylabel="da/dN (mm/cycle)")
rates.set_xticks([6, 10, 20, 30, 40, 50], labels=[6, 10, 20, 30, 40, 50])
rates.legend(loc="upper left")
growth.plot(predicted, result.crack_length, color="#D55E00", label="predicted")
growth.plot(cycles, lengths, "ko", label="Virkler: median of 68 tests")
growth.plot([161, 237], [25, 25], "k|-", label="Virkler: fastest to slowest, at 25 mm")
growth.set(xlabel="thousands of cycles", ylabel="crack length (mm)", xlim=(0, 250), ylim=(0, 35))
growth.legend(loc="lower right")
figure.savefig("gallery-measured.png")
shares = np.interp(lengths, result.crack_length, predicted) / cycles
print("predicted over measured cycles:", shares.round(2))  # 0.77, 0.78 and 0.77
