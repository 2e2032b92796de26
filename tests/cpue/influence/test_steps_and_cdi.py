import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose

from cpue._common.page import Plot, write_report
from cpue._derived.influence.annual import influences
from cpue._derived.influence.cdi import describe_term
from cpue._derived.influence.steps import planned_steps, step_indices
from cpue._plots.influence_cdi import plot_cdi
from cpue._report.influence import influence_sections


def steps_of(analysis):
    table = step_indices(analysis.fit, analysis.index["index"].to_numpy())
    assert table["converged"].all()
    return {step: own["index"].to_numpy() for step, own in table.groupby("step", sort=False)}


def test_each_step_is_the_index_of_that_model(fleet, analyse, spatial):
    steps, terms = steps_of(spatial), spatial.setup.options.covariates
    assert list(steps) == [
        *("year", "+ sst + I(sst^2)", "+ factor(month)", "+ (1|vessel)", "+ spatial field", "+ yearly fields")
    ]
    for step, options in {
        "year": {"method": "glm"},
        "+ factor(month)": {"method": "glm", "covariates": "sst + I(sst^2) + factor(month)"},
        "+ spatial field": {"covariates": terms, "spatiotemporal": "off", "knots": 40},
    }.items():
        assert_allclose(steps[step], analyse(fleet(), **options).index["index"], rtol=1e-3)
    assert_allclose(steps["+ yearly fields"], spatial.index["index"])


@pytest.mark.parametrize(
    ("options", "last"),
    [
        ({"method": "adhoc", "encounter_density": "y"}, ["+ y", "+ stratum", "+ (1|year:stratum)"]),
        ({"covariates": "svc(sst)", "knots": 12}, ["+ spatial field", "+ svc(sst)", "+ yearly fields"]),
        ({"spatial": False, "knots": 12}, ["+ yearly fields"]),
    ],
)
def test_steps_of_delta_models(fleet, analyse, options, last):
    analysis = analyse(fleet(800, years=4, zeros=True), **options)
    steps = steps_of(analysis)
    assert list(steps) == ["year", *last]
    assert_allclose([index.mean() for index in steps.values()], 1)


def test_a_glms_last_step_is_its_own_model(fleet, analyse):
    fit = analyse(fleet(300), method="glm", covariates="sst + factor(month)").fit
    assert planned_steps(fit)[-1][1] == fit.setup.options


def test_a_cdi_plots_panels_agree(spatial):
    described = {
        own.term.label: describe_term(spatial.fit, own) for own in influences(spatial.fit, joined=True)
    }
    for label in ("factor(month)", "(1|vessel)", "yearly fields"):
        cdi = described[label]
        effect = cdi.effect if cdi.yearly_effect is None else np.nan_to_num(cdi.yearly_effect)
        assert_allclose((cdi.share * effect).sum(axis=1), cdi.influence.delta, atol=1e-10)
    month, sst, field = (described[label] for label in ("factor(month)", "sst + I(sst^2)", "spatial field"))
    assert month.classes.names == ("6", "7", "8", "9")
    assert_allclose(np.diff(month.effect), 0.15, atol=0.05)
    assert abs(sst.classes.positions[sst.effect.argmax()] - 14) < 1
    assert (np.diff(described["(1|vessel)"].effect) >= 0).all()
    assert len(field.effect) == 20
    assert (np.diff(field.effect) > 0).all()
    assert (described["yearly fields"].classes.codes == field.classes.codes).all()


@pytest.mark.slow
def test_110_vessels_and_70_years_stay_legible(fleet, analyse):
    fit = analyse(fleet(20_000, years=70, vessels=110, power=0.01), method="glm", covariates="(1|vessel)").fit
    figure = plot_cdi(describe_term(fit, influences(fit)[0]))
    figure.canvas.draw()
    top, _, middle, _ = figure.axes
    assert len({label.get_text() for axes in (top, middle) for label in axes.get_xticklabels()}) == 110
    for labels in (top.get_xticklabels(), middle.get_xticklabels(), middle.get_yticklabels()):
        assert min(label.get_fontsize() for label in labels) >= 7
        assert not any(a.overlaps(b) for a, b in itertools.pairwise(t.get_window_extent() for t in labels))
    column_points = middle.get_window_extent().width / figure.dpi * 72 / 110
    assert 2 < np.sqrt(np.median(middle.collections[0].get_sizes())) < column_points


def plots(sections):
    return {block.name: block.figure for s in sections for block in s.blocks if isinstance(block, Plot)}


def texts(figure):
    return " ".join(label.get_text() for axes in figure.axes[:3] for label in axes.get_xticklabels())


def test_a_confidential_report_names_no_vessel(fleet, analyse):
    analysis = analyse(fleet(600, years=4), method="glm", covariates="(1|vessel)")
    assert "Maru" in texts(plots(influence_sections(analysis, False))["cdi-vessel"])
    figure = plots(influence_sections(analysis, True))["cdi-vessel"]
    assert texts(figure).split() == [str(group) for group in range(1, 11)]


@pytest.mark.slow
def test_every_kind_of_term_is_drawn(fleet, analyse, tmp_path):
    frame = fleet(1500, years=4, zeros=True).assign(trip=lambda f: f.index // 5)
    frame["catch"] *= np.random.default_rng(0).lognormal(0, 0.3, 300)[frame["trip"]]
    terms = "s(sst) + month:skill + (1|trip)"
    analysis = analyse(frame, method="adhoc", covariates=terms, encounter_covariates="sst")
    sections = influence_sections(analysis)
    write_report(tmp_path, title="Influence", finding=[], sections=sections)
    assert {"steps", "influence-encounter", "cdi-trip-positive", "cdi-year:stratum-positive"} <= set(
        plots(sections)
    )
    assert len(list((tmp_path / "figures").iterdir())) == len(plots(sections))
