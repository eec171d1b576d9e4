from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure

import fecrack as fc
from fecrack.plots.drawings import kinds_of
from tests.cases import ALUMINIUM, EXAMPLES, small, strip
from tests.tables import INPUTS

LAW = fc.Growth(coefficient=1e-7, exponent=3)
LOAD = [fc.ConstantK(max_k=20, ratio=0.1, until=10.8), fc.Overload(factor=1.5), fc.ConstantK(until=12)]


@pytest.fixture(scope="module")
def plane():
    return fc.run(small(LOAD, growth=LAW, extensometers=[{"behind": 0.5, "height": 0.1}]))


@pytest.fixture(scope="module")
def solid():
    return fc.load_result(Path(__file__).parent / "data/format2_3d.h5")


@pytest.fixture
def axes():
    """A user's own figure, with two panels."""
    return Figure().subplots(1, 2)


def curves(plot):
    return {line.get_label(): line.get_ydata() for line in plot.lines}


def test_the_opening_plot_leads_with_the_effective_level_alone(plane, solid):
    for result in (plane, solid):
        levels = result.plot().axes[0]
        assert list(curves(levels)) == ["effective"]
        assert np.array_equal(curves(levels)["effective"], result.opening_effective)
        assert levels.texts[0].get_text() == f"{result.opening_effective[-1]:.2f}"
    assert "mean over the thickness" in levels.get_legend().get_title().get_text()


def test_it_leads_with_another_level_if_that_drives_growth():
    result = fc.run(strip(LOAD, growth=LAW.replace(measure="compliance"), elements_per_zone=5))
    ((label, values),) = curves(result.plot().axes[0]).items()
    assert label == "2% offset"
    assert np.array_equal(values, result.opening_compliance)


@pytest.mark.parametrize("name", ["first-node", "opening_first_node", "First node", ["first_node"]])
def test_a_measure_is_chosen_by_any_of_its_names(plane, name):
    ((label, values),) = curves(plane.plot(measures=name).axes[0]).items()
    assert label == "first node"
    assert np.array_equal(values, plane.opening_first_node)


def test_several_measures_and_all(plane, solid):
    assert list(curves(plane.plot(measures=["contact-K", "effective"]).axes[0])) == ["contact-K", "effective"]
    every = curves(plane.plot(measures="all").axes[0])
    assert len(every) == 8
    assert np.array_equal(every["extensometer 1"], plane["opening_extensometer_1"])
    assert [plot.get_title() for plot in solid.plot(kind="front", measures=["tip-stress", "effective"]).axes] == [
        "tip stress",
        "effective",
        "elastic K",
    ]


@pytest.mark.parametrize("measures", ["first-node", "efective", ["effective", 3], [], 7])
def test_an_unknown_or_absent_measure_lists_those_there_are(measures):
    result = fc.run(strip(LOAD[0], elements_per_zone=5))
    with pytest.raises(fc.InputError, match=r'measures: .*"effective", "last-contact", "contact-k", "compliance"'):
        result.plot(measures=measures)


def test_measures_and_axes_that_cannot_serve_are_refused(plane, axes):
    with pytest.raises(fc.InputError, match='"wake" has none'):
        plane.plot(kind="wake", measures="effective")
    with pytest.raises(fc.InputError, match=r"ax: .* give one Matplotlib Axes"):
        plane.plot(ax=axes)


def test_two_results_share_the_users_axes(plane, axes, tmp_path):
    other = fc.run(strip(LOAD, elements_per_zone=5).replace(title="strip"))
    assert plane.plot(ax=axes[1]) is axes[1].figure
    other.plot(tmp_path / "both.png", ax=axes[1])
    assert list(curves(axes[1])) == ["effective", "strip: effective"]
    assert len({line.get_color() for line in axes[1].lines}) == 2
    assert axes[1].get_xlabel() == "crack length a (mm)"
    assert not axes[0].has_data() and len(axes[0].figure.axes) == 2
    assert (tmp_path / "both.png").read_bytes().startswith(b"\x89PNG")


def test_every_kind_has_a_main_panel(plane, solid):
    labels = {}
    for result in (plane, solid):
        for kind in set(kinds_of(result)) - set(labels):
            plot = Figure().subfigures(2)[0].subplots()
            figure = result.plot(kind=kind, ax=plot)
            assert plot.has_data() and plot.get_xlabel() and figure is plot.figure.get_figure(root=True)
            labels[kind] = plot.get_ylabel()
    assert len(labels) == 8
    assert (labels["growth"], labels["loop"]) == ("da/dN (mm/cycle)", "force (N)")


def test_studies_and_measurements_take_axes_too():
    case = strip(LOAD[0], elements_per_zone=5)
    record = INPUTS / "baseline-same-stem"
    study = fc.converge(case, workers=1)
    sweep = fc.sweep(case, {"material.yield_stress": [400, 500]}, workers=1)
    material, life = ALUMINIUM.replace(ultimate_stress=550), {"kf": 3, "kt": 3.5, "curve": {"reduction_of_area": 55}}
    notched = case.replace(material=material, load=fc.Constant(max_stress=120, until=11), growth=LAW, life=life)
    subjects = [
        (study, "opening load / maximum load"),
        (sweep, "effective opening / maximum load"),
        (fc.compare(sweep.named), "effective opening / maximum load"),
        (fc.predict_life(notched), "cycles"),
        (fc.drive_material(ALUMINIUM, [0.01, -0.01]), "stress (MPa)"),
        (fc.read_rates(record / "record.csv", case=record / "case.toml"), "da/dN (mm/cycle)"),
        (fc.fit_baseline(EXAMPLES / "hudson_rates.csv"), "da/dN (mm/cycle)"),
        (fc.read_opening(INPUTS / "opening-own-loop/loop.csv"), "load / maximum load"),
        (fc.resistance_curve(case.specimen, ALUMINIUM, 3, model=case.model), "threshold ΔK (MPa√m)"),
    ]
    for subject, label in subjects:
        plot = Figure().subplots()
        assert subject.plot(ax=plot) is plot.figure
        assert plot.has_data() and plot.get_ylabel() == label
    assert [plot.get_title() for plot in study.plot(measures=["compliance", "effective"]).axes] == [
        "2% offset",
        "effective",
    ]
    with pytest.raises(fc.InputError, match="one measure for each"):
        study.plot(ax=plot, measures="all")
