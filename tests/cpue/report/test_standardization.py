import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.stats import linregress, t

import cpuekit
from cpue._common.page import Fold, Notice, Plot, Table, Text
from cpue._common.plot_style import png_bytes
from cpue._common.spelling import called_from
from cpue._derived.departure import departure_factors
from cpue._derived.totals import Totals
from cpue._derived.trend import yearly_change
from cpue._report.choices import Choices, against_previous
from cpue._report.finding import standardization_finding
from cpue._report.standardization import standardization_sections
from tests.browser import check_report
from tests.fishery import GRID, fishery, in_degrees

RECORDS = fishery(years=4)[0]
WITH_ZEROS = fishery(years=4, zeros=True)[0]
MESH = {"knots": 15}


def blocks_of(result, **choices):
    return [
        b
        for section in standardization_sections(result._analysis, Choices(**choices))
        for b in section.blocks
    ]


def words_of(blocks):
    texts = [b.text if isinstance(b, Text | Notice | Fold) else b.caption for b in blocks]
    return "\n".join([*texts, *(b.frame.to_string(na_rep="") for b in blocks if isinstance(b, Table))])


def finding_of(records, **options):
    return " ".join(standardization_finding(cpuekit.standardize(records, **options)._analysis))


def test_the_finding_states_a_known_decline():
    rates = pd.DataFrame(
        {"year": np.repeat([2001, 2002, 2004], 20), "x": np.arange(60.0), "y": 0.0, "effort": 1.0}
    )
    rates["catch"] = 0.8 ** (rates["year"] - 2001) * np.tile([0.9, 1.1], 30)
    finding = finding_of(rates, method="nominal")
    assert "In 2004 the index was 0.66" in finding  # 0.512 over the mean of 1, 0.8 and 0.512
    assert "34% below its mean for 2001–2004" in finding
    assert "fell by 20.0% a year" in finding
    assert "simulated" not in finding


def test_the_trends_interval_is_the_wider_of_estimation_error_and_scatter():
    years, logs = np.array([2000, 2001, 2003, 2007]), np.array([0.1, 0.3, 0.2, 0.9])
    line, sides = linregress(years, logs), np.array([0, -1, 1])

    def found(sd):  # A level that all years share must not widen the interval.
        return np.log1p(yearly_change(Totals(years, np.exp(logs), sd**2 * np.eye(4) + 5.0)))

    assert found(0.01) == pytest.approx(line.slope + t.ppf(0.975, 2) * line.stderr * sides)
    assert found(1.0) == pytest.approx(line.slope + 1.96 / np.sqrt(4 * years.var()) * sides, 1e-4)


def test_a_fleet_that_moves_to_richer_grounds_is_told_from_one_that_improves():
    records = fishery(years=4, each=600, spatial=0, yearly=0, noise=0.1, extra=[GRID["x"] / 500] * 4)[0]
    elapsed = records["year"] - 2001
    moved = records[(records["x"] >= 100 * elapsed) | (records.index % 10 == 0)]
    finding = finding_of(moved, covariates="sst + vessel", **MESH)
    assert re.search(r"difference is \+[\d.]+% a year from where the fleet fished", finding)
    gear = (records.index % 4 < elapsed).astype(float)
    improved = records.assign(gear=gear, catch=records["catch"] * 2**gear)
    finding = finding_of(improved, covariates="sst + vessel + gear", **MESH)
    assert re.search(r"difference is \+[\d.]+% a year from catchability \(mainly gear\)", finding)


def test_the_three_factors_multiply_to_the_gap():
    result = cpuekit.standardize(WITH_ZEROS, covariates="sst", method="adhoc")
    gap = np.log(result.index["nominal"] / result.index["index"])
    factors = departure_factors(result._fit, result._analysis.abundance)
    assert factors.sum(axis=1).to_numpy() == pytest.approx((gap - gap.mean()).to_numpy())


def test_the_finding_names_simulated_data_and_the_fleets_renewal():
    finding = finding_of(cpuekit.simulate_logbook(20_000), method="glm", covariates="sst + (1|vessel)")
    assert finding.startswith("These records are simulated")
    assert "Nominal CPUE is more optimistic" in finding
    assert float(
        re.search(r"\+([\d.]+)% a year from catchability \(mainly vessel", finding)[1]
    ) == pytest.approx(3, abs=0.7)


def test_a_failed_fit_is_the_first_thing_said():
    analysis = replace(cpuekit.standardize(RECORDS, method="glm")._analysis, failures=("It stopped short.",))
    assert standardization_finding(analysis)[0].startswith("The model did NOT converge")
    assert standardization_sections(analysis, Choices())[0].blocks[0] == Notice(
        "It stopped short.", serious=True
    )


def moving_sst():
    grid = pd.concat([GRID.assign(year=2001 + n, sst=(GRID["x"] - 100 * n) / 100) for n in range(4)])
    records = fishery(years=4, extra=-0.2 * grid["sst"].to_numpy().reshape(4, -1) ** 2)[0]
    return records.drop(columns="sst").merge(grid[["year", "x", "y", "sst"]]), grid


CASES = {
    "nominal": (RECORDS, {"method": "nominal"}, {"index", "effort"}),
    "glm": (RECORDS, {"method": "glm", "family": "gamma"}, {"region", "residuals"}),
    "one year": (RECORDS.query("year == 2001"), MESH, {"mesh", "density"}),
    "75 years": (fishery(years=75, each=25)[0], {**MESH, "spatiotemporal": "off"}, {"density"}),
    "gap and lone record": (RECORDS.iloc[np.r_[:150, 300:451]], MESH, {"centre-of-gravity", "far-share"}),
    "across 180°": (
        in_degrees(RECORDS, west=177),
        {**MESH, "anisotropy": True},
        {"anisotropy", "centre-track"},
    ),
    "seasons": (RECORDS, {**MESH, "time_step": "quarter"}, {"index-by-step", "effects"}),
    "last year all zero": (
        WITH_ZEROS.assign(catch=WITH_ZEROS["catch"].where(WITH_ZEROS["year"] < 2004, 0)),
        {**MESH, "covariates": "s(sst) + (1|vessel)"},
        {"effects-encounter", "effects-positive"},
    ),
    "counts": (RECORDS.round({"catch": 0}), {**MESH, "family": "negbin"}, {"residuals"}),
    "poisson": (RECORDS.round({"catch": 0}), {"method": "glm", "family": "poisson"}, {"residuals"}),
    "tweedie": (
        WITH_ZEROS,
        {"method": "glm", "family": "tweedie", "covariates": "sst * vessel"},
        {"effects"},
    ),
    "poisson link": (WITH_ZEROS, {**MESH, "family": "poisson-link-gamma"}, {"density"}),
    "adhoc": (RECORDS, {"method": "adhoc"}, {"strata", "density"}),
    "binary": (RECORDS, {"method": "binary", "strata_count": 2}, {"strata"}),
    "cluster": (in_degrees(RECORDS), {"method": "cluster"}, {"strata"}),
    "preferential": (RECORDS, {**MESH, "method": "preferential", "access": "x"}, {"effects-access"}),
    "drivers": (
        moving_sst()[0],
        {**MESH, "density": "sst + I(sst^2)", "grid": moving_sst()[1]},
        {"counterfactual-centres"},
    ),
    "choices": (
        RECORDS,
        {**MESH, "covariates": "svc(sst) + month", "select": True, "knot_sensitivity": [25]},
        {"knot-sensitivity", "slope-catch-svc(sst)"},
    ),
}
QUICK = {"nominal", "one year", "last year all zero"}


@pytest.mark.parametrize(
    "case", [pytest.param(c, marks=[] if c in QUICK else pytest.mark.slow) for c in CASES]
)
def test_every_kind_of_fit_has_a_whole_report(case):
    records, options, figures = CASES[case]
    result = cpuekit.standardize(records, **options)
    blocks = blocks_of(result)
    plots = {block.name: block.figure for block in blocks if isinstance(block, Plot)}
    assert figures <= set(plots)
    assert all(png_bytes(plots[name], dpi=30) for name in figures)
    words = words_of(blocks) + " ".join(standardization_finding(result._analysis))
    assert not re.search(r"\b(nan|inf|None)\b", words)
    assert all(warning in words for warning in result.warnings)


def test_the_tables_of_drivers_and_strata_are_written(tmp_path):
    import geopandas

    records, grid = moving_sst()
    cpuekit.standardize(records, density="sst + I(sst^2)", grid=grid, **MESH).write(tmp_path / "a", False)
    assert pd.read_csv(tmp_path / "a/drivers.csv", index_col="driver").loc["sst", "x_share"] > 0.8
    assert set(pd.read_csv(tmp_path / "a/cog_counterfactual.csv")["driver"]) == {
        "full model",
        "sst",
        "yearly fields",
    }
    assert list(pd.read_csv(tmp_path / "a/influence.csv"))[:3] == ["term", "year", "influence"]
    cpuekit.standardize(in_degrees(RECORDS), method="adhoc").write(tmp_path / "b", False)
    polygons, strata = (
        geopandas.read_file(tmp_path / "b/strata.geojson"),
        pd.read_csv(tmp_path / "b/strata.csv"),
    )
    assert polygons["area"].to_numpy() == pytest.approx(strata["area"].to_numpy())
    assert not (tmp_path / "b/drivers.csv").exists()


def test_the_previous_index_is_compared_over_common_years_whatever_its_scale():
    index = pd.DataFrame({"year": [2001, 2002, 2003], "index": [0.5, 1.0, 1.5]}).eval(
        "lower = index\nupper = index"
    )
    table = against_previous(index, pd.Series({2000: 70.0, 2001: 10.0, 2002: 20.0})).set_index("year")
    assert table["index"].dropna().tolist() == pytest.approx([2 / 3, 4 / 3, 2])
    assert table["previous"].dropna().tolist() == pytest.approx([14 / 3, 2 / 3, 4 / 3])
    assert table["change"].dropna().tolist() == pytest.approx([0, 0])


def test_a_previous_index_that_cannot_be_compared_is_said_so(tmp_path):
    result = cpuekit.standardize(RECORDS, method="nominal")
    assert "shares no year" in words_of(
        blocks_of(result, previous=pd.DataFrame({"year": [1990, 1991], "index": [1, 2]}))
    )
    with pytest.raises(cpuekit.InputError, match="holds 2 series"):
        result.write(tmp_path, previous=pd.DataFrame({"year": [2001, 2002], "JPN": [1, 2], "KOR": [2, 3]}))
    assert not list(tmp_path.iterdir())


def test_misfit_draws_a_warning_and_a_sound_model_none():
    def notices(records, **options):
        return words_of(
            [b for b in blocks_of(cpuekit.standardize(records, **options)) if isinstance(b, Notice)]
        )

    assert "misses some spatial pattern" in notices(RECORDS, method="glm")
    plain = fishery(years=4, spatial=0, yearly=0)[0]
    assert notices(plain, method="glm", covariates="sst + vessel") == ""
    skewed = plain.assign(catch=np.random.default_rng(0).gamma(0.3, 1, len(plain)))
    with called_from("python"):  # the report spells an option as `warnings` does
        assert 'Use `family="gamma"`, which fits better' in notices(skewed, method="glm")


def test_a_notebook_shows_the_finding_and_the_index():
    html = cpuekit.standardize(RECORDS, method="glm")._repr_html_()
    assert "In 2004 the index was" in html
    assert "<img" in html


@pytest.mark.slow
def test_the_page_holds_in_a_browser_with_markup_for_names(tmp_path):
    records = in_degrees(RECORDS).replace({"vessel": {"V1": "<script>alert(1)</script>"}})
    result = cpuekit.standardize(records, covariates="vessel", **MESH)
    result.write(tmp_path, previous=result.index.head(3))
    text = check_report(tmp_path / "report.html")
    assert "show vessel names, and cells fished by fewer than three vessels" in text
    assert "3 common years" in text
