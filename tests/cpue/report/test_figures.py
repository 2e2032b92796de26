"""`result.plot` gives every figure of the report, and the report's parts say what the result holds."""

import re

import numpy as np
import pandas as pd
import pytest

import cpue
from cpue._common.page import Fold, Notice, Plot
from cpue._report.choices import Choices
from cpue._report.standardization import standardization_sections
from tests.fishery import GRID, fishery

METHODS = {
    "index": ("index",),
    "records": ("records",),
    "effort": ("effort",),
    "influence": ("influence",),
    "steps": ("steps",),
    "cdi-vessel": ("cdi", "vessel"),
    "cdi-sst + I(sst^2": ("cdi", "I( sst^2 )"),
    "cdi-spatial field": ("cdi", "spatial field"),
    "cdi-yearly fields": ("cdi", "yearly fields"),
    "mesh": ("region",),
    "far-share": ("far_share",),
    "density": ("density",),
    "centre-of-gravity": ("cog",),
    "centre-track": ("cog_track",),
    "counterfactual-centres": ("counterfactual_cog",),
    "counterfactual-density": ("counterfactual_density",),
    "effects": ("effects",),
    "fitted-catch": ("fitted_catch",),
    "residuals": ("residuals",),
    "residuals-by-variable": ("residuals_by",),
    "residual-map": ("residual_map",),
    "implied-by-area": ("implied",),
    "implied-by-fleet": ("implied", "fleet"),
    "implied-by-season": ("implied", "season"),
}


@pytest.fixture(scope="module")
def result():
    grid = pd.concat([GRID.assign(year=2001 + n, sst=(GRID["x"] - 100 * n) / 100) for n in range(4)])
    records = fishery(years=4, extra=-0.2 * grid["sst"].to_numpy().reshape(4, -1) ** 2)[0]
    records = records.drop(columns="sst").merge(grid[["year", "x", "y", "sst"]])
    records["flag"] = np.where(records["vessel"] < "V4", "JP", "KR")
    return cpue.standardize(records, density="sst + I(sst^2)", covariates="(1|vessel)", grid=grid, knots=15)


def drawn(figure):
    """Every line and image of a figure, as numbers."""
    lines = [np.ravel(line.get_xydata()) for axes in figure.axes for line in axes.lines]
    images = [np.ravel(np.ma.filled(image.get_array(), 0)) for axes in figure.axes for image in axes.images]
    bars = [[bar.get_height() for bar in own] for axes in figure.axes for own in axes.containers]
    dots = [np.ravel(own.get_offsets()) for axes in figure.axes for own in axes.collections]
    return np.concatenate([*lines, *images, *bars, *dots]).astype(float)


@pytest.mark.slow
def test_each_figure_of_the_report_has_a_method_that_a_loaded_fit_has_too(result, tmp_path):
    sections = standardization_sections(result._analysis, Choices())
    shown = {own.name: own.figure for section in sections for own in section.blocks if isinstance(own, Plot)}
    result.save(tmp_path / "fit.cpuekit")
    plot = cpue.load_fit(tmp_path / "fit.cpuekit").plot
    figures = {name: getattr(plot, method)(*given) for name, (method, *given) in METHODS.items()}
    figures["residual-maps-by-year"] = plot.residual_map(by_year=True)
    assert set(figures) == set(shown)
    for name, figure in figures.items():
        # A colour may round to its neighbour.
        np.testing.assert_allclose(
            drawn(figure), drawn(shown[name]), 0.05, 3 * ("map" in name) + 0.01, err_msg=name
        )
    notices = [own.text for section in sections for own in section.blocks if isinstance(own, Notice)]
    assert notices == result.warnings
    assert [
        any(isinstance(own, Fold) for own in section.blocks) for section in sections if section.blocks
    ].count(False) == 1


@pytest.mark.parametrize(
    "call, message",
    [
        (lambda plot: plot.cdi("vesel"), "no term 'vesel'. Did you mean 'vessel'"),
        (lambda plot: plot.cdi("vessel", part="encounter"), "Unknown part 'encounter'"),
        (lambda plot: plot.residuals_by("depth"), "Unknown column 'depth'"),
        (lambda plot: plot.implied("fleat"), "Did you mean 'fleet'"),
        (lambda plot: plot.strata(), '"adhoc"'),
        (lambda plot: plot.anisotropy(), "anisotropy=True"),
    ],
)
def test_a_figure_that_a_fit_lacks_is_refused_with_the_reason(result, call, message):
    with pytest.raises(cpue.InputError, match=message):
        call(result.plot)


def test_the_records_figure_counts_the_records(result):
    records = result._analysis.setup.records
    (image,) = result.plot.records("month").axes[0].images
    assert np.array_equal(image.get_array(), pd.crosstab(records["month"], records["year"]))


def test_each_counterfactual_map_has_its_own_centre_of_gravity(result):
    drivers = result._analysis.description.drivers
    for (driver, year), centre in drivers.centres.set_index(["driver", "year"]).iterrows():
        density = drivers.density[driver][year]
        assert density.mean() == pytest.approx(1)
        assert np.average(density.index.to_frame(), axis=0, weights=density) == pytest.approx(
            centre.to_numpy()
        )


def test_the_density_maps_mark_the_centres_of_cog_csv(result):
    dots = [
        line.get_xydata()[0]
        for axes in result.plot.density().axes
        for line in axes.lines
        if line.get_marker() == "o"
    ]
    assert np.array(dots) == pytest.approx(result.tables["cog"][["x", "y"]].to_numpy())


def test_implied_year_effects_show_a_fleet_with_its_own_trend():
    records = fishery(years=4, each=400, spatial=0, yearly=0, noise=0.05)[0]
    korean = records.index % 2 == 0
    records = records.assign(
        flag=np.where(korean, "KR", "JP"), catch=records["catch"] * 1.3 ** (korean * (records["year"] - 2001))
    )
    result = cpue.standardize(records, method="glm", covariates="sst + vessel + flag")
    table = (
        result.tables["implied_year_effects"]
        .query("by == 'fleet'")
        .pivot(index="year", columns="level", values="implied")
    )
    assert np.diff(np.log(table["KR"] / table["JP"])) == pytest.approx(np.log(1.3), abs=0.03)


def test_changing_what_a_result_returned_does_not_change_it(result):
    def everything():
        named = [result.index, result.dropped, result.findings, result.parameters, result.coefficients]
        return [*named, result.drivers(), result.residuals(), result.predict(), *result.tables.values()]

    before = [table.copy(deep=True) for table in everything()]
    for table in everything():
        for place in np.flatnonzero(table.dtypes == "float64"):
            table.iloc[:, place] = -1.0
        del table[table.columns[0]]
    result.warnings.clear()
    assert result.warnings
    for table, original in zip(everything(), before, strict=True):
        pd.testing.assert_frame_equal(table, original)


@pytest.mark.parametrize("form, start", [("pdf", b"%PDF"), ("svg", b"<?xml")])
def test_figures_can_be_had_as_pdf_or_svg(form, start, tmp_path):
    records = fishery(years=2, each=30)[0][["year", "catch"]].assign(effort=1.0)
    result = cpue.standardize(records, method="nominal")
    result.write(tmp_path / "a", figures=form)
    result.write(tmp_path / "b", figures=form)
    first, second = ((tmp_path / name / f"figures/index.{form}").read_bytes() for name in "ab")
    assert first.startswith(start)
    assert first == second
    html = (tmp_path / "a/report.html").read_text(encoding="utf-8")
    assert len(re.findall("<details>", html)) == len(re.findall("</details>", html)) == 2
    with pytest.raises(cpue.InputError, match="--no-report"):
        result.write(tmp_path / "c", report=False, figures=form)


def test_a_year_with_no_neighbour_has_its_interval_drawn():
    result = cpue.standardize(fishery(years=3)[0].query("year != 2002"), method="glm", covariates="sst")
    expected = result.tables["influence"][["lower", "upper"]].to_numpy()
    for axes, along in ((result.plot.influence().axes[0], 1), (result.plot.cdi("sst").axes[3], 0)):
        assert np.array(axes.collections[-1].get_segments())[..., along] == pytest.approx(expected)
