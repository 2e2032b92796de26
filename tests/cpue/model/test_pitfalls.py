"""What goes wrong in other tools' standardizations, and the right result."""

import subprocess
import sys
import tracemalloc

import numpy as np
import pandas as pd
import pytest

import cpuekit
from cpue._engine.collapse import minimize_and_prune
from cpue._engine.laplace import Point
from cpuekit import InputError
from tests.fishery import GRID, fishery, in_degrees

RECORDS, ZEROS = fishery()[0], fishery(zeros=True)[0]
TERMS = "sst + I(sst^2) + (1|vessel)"
NUMBERS = ["index", "se_log"]


def fitted(records, **options):
    return cpuekit.standardize(records, **{"knots": 20} | options)


def warned(result, *words):
    return any(all(word in warning for word in words) for warning in result.warnings)


def write_mesh(folder, low, high):
    pd.DataFrame({"x": [low, high, high, low], "y": [low, low, high, high]}).to_csv(
        folder / "vertices.csv", index=False
    )
    pd.DataFrame({"a": [0, 0], "b": [1, 2], "c": [2, 3]}).to_csv(folder / "triangles.csv", index=False)
    return folder


@pytest.mark.parametrize(
    "move",
    [
        lambda frame: frame.assign(lon=(frame["lon"] + 317 + 180) % 360 - 180),
        lambda frame: frame.assign(lon=frame["lon"] + 317),
        lambda frame: frame.assign(lon=frame["lon"] - 43),
        lambda frame: frame.assign(lat=-frame["lat"]),
    ],
    ids=["across 180", "0-360", "below -180", "mirrored"],
)
def test_index_is_the_same_anywhere_on_the_globe(move):
    records, grid = (in_degrees(frame, west=-140, south=-2) for frame in (RECORDS, GRID))
    here, there = fitted(records, grid=grid), fitted(move(records), grid=move(grid))
    np.testing.assert_allclose(there.index[[*NUMBERS, "total"]], here.index[[*NUMBERS, "total"]], rtol=1e-4)


@pytest.mark.parametrize("family", ["lognormal", "gamma", "tweedie", "delta-lognormal", "poisson-link-gamma"])
def test_index_ignores_order_and_units(family):
    records = in_degrees(RECORDS if family in ("lognormal", "gamma") else ZEROS, west=-140)
    other = records.sample(frac=1, random_state=0).eval(
        "catch = catch * 1000\neffort = effort / 100\nsst = sst * 1.8 + 491"
    )
    first, second = (fitted(frame, family=family, covariates=TERMS, knots=12) for frame in (records, other))
    np.testing.assert_allclose(second.index[NUMBERS], first.index[NUMBERS], rtol=1e-3)
    np.testing.assert_allclose(second.index["total"], first.index["total"] * 1e5, rtol=1e-3)


@pytest.mark.parametrize("family", ["lognormal", "gamma"])
def test_zeros_are_refused_by_families_that_cannot_fit_them(family):
    with pytest.raises(InputError, match=f"{(ZEROS['catch'] == 0).sum()} of the 750 .* tweedie.*delta-gamma"):
        fitted(ZEROS, family=family)


def test_the_default_family_follows_the_zeros():
    assert [fitted(r, knots=8)._fit.setup.options.family for r in (RECORDS, ZEROS)] == [
        "lognormal",
        "delta-lognormal",
    ]
    assert warned(fitted(RECORDS, family="poisson-link-gamma", knots=8), "No catch is zero", "the gamma")


@pytest.mark.parametrize("family", ["delta-gamma", "poisson-link-gamma", "tweedie", "negbin"])
def test_years_with_no_zeros_or_only_zeros(family):
    records = pd.concat([RECORDS.query("year == 2001"), ZEROS.query("year > 2001")], ignore_index=True)
    records["catch"] = np.ceil(records["catch"]).mask(records["year"] == 2003, 0)
    result = fitted(records, family=family, spatiotemporal="off", knots=70)
    index = result.index.set_index("year")
    assert result.converged
    assert index.loc[2003, ["index", "se_log", "total"]].isna().all()
    assert np.isfinite(index.drop(2003).to_numpy()).all()
    assert index["index"].mean() == pytest.approx(1)
    assert warned(result, "Every catch is zero for year 2003")
    assert warned(result, "no zero catch for year 2001") == (family not in ("tweedie", "negbin"))
    rate = records.query("year == 2001")[["catch", "effort"]].sum()
    assert index.loc[2001, "total"] / GRID["area"].sum() == pytest.approx(
        rate["catch"] / rate["effort"], rel=0.15
    )


def test_factor_levels_with_no_zeros_or_only_zeros():
    kept = ZEROS.assign(gear=np.where(ZEROS.index % 3, "b", "c"))
    extra = [RECORDS[::10].assign(gear="a"), RECORDS[5::10].assign(gear="d", catch=0.0)]
    result = fitted(pd.concat([kept, *extra]), covariates="gear", spatiotemporal="off")
    assert result.converged
    assert warned(result, "no zero catch for gear a")
    assert warned(result, "Every catch is zero for gear d")
    without = fitted(pd.concat([kept, extra[0]]), covariates="gear", spatiotemporal="off")
    np.testing.assert_allclose(result.index["index"], without.index["index"], rtol=0.02)


def test_an_index_at_a_level_that_never_catches_is_refused():
    records = pd.concat([ZEROS[::2].assign(gear="a"), RECORDS.assign(gear="b", catch=0.0)])
    with pytest.raises(InputError, match="most common level"):
        fitted(records, covariates="gear")


@pytest.mark.parametrize("structure", ["iid", "ar1", "rw"])
def test_missing_years_get_no_index(structure):
    result = fitted(RECORDS.query("year != 2003"), spatiotemporal=structure)
    assert list(result.index["year"]) == [2001, 2002, 2004, 2005]
    assert warned(result, "no records in 2003")


def test_a_single_year():
    result = fitted(RECORDS.query("year == 2001"), spatiotemporal="ar1")
    assert result.converged
    assert result.index[NUMBERS].to_numpy().tolist() == [[1, 0]]
    assert result.index["total_se_log"].item() > 0
    assert warned(result, "one year")


def test_a_year_with_one_record():
    result = fitted(RECORDS[:601])
    assert result.converged
    assert result.index["se_log"].idxmax() == 4
    assert warned(result, "fewer than 10 records in 2005")


def test_cells_outside_the_mesh(tmp_path):
    wide = pd.concat([GRID, GRID.assign(x=GRID["x"] + 600)])
    result = fitted(RECORDS, grid=wide)
    assert len(result.predict(years=[2001])) == len(wide)
    assert warned(result, "extrapolated")
    with pytest.raises(InputError, match="grid cells"):
        fitted(RECORDS, grid=wide, mesh=write_mesh(tmp_path, -10, 600))


def test_unseen_levels():
    def zoned(frame):
        return frame.assign(
            zone=np.where(frame["x"] < 300, "west", "east"), patch=(frame["y"] // 100).astype(str)
        )

    result = fitted(zoned(RECORDS), grid=zoned(GRID), density="zone + (1|patch)", method="glm", knots=100)
    with pytest.raises(InputError, match="north"):
        result.predict(zoned(GRID).assign(zone="north"))
    unseen = result.predict(zoned(GRID).assign(patch="new", zone="east"), years=[2001])
    np.testing.assert_allclose(unseen["density"], np.exp(result.coefficients["estimate"][0]))


def test_terms_confounded_with_year_are_named():
    with pytest.raises(InputError, match="soi is confounded with year"):
        fitted(RECORDS.assign(soi=np.sin(RECORDS["year"])), covariates="sst + soi")
    with pytest.raises(InputError, match="fleet is confounded with year"):
        fitted(RECORDS.assign(fleet=np.where(RECORDS["year"] == 2003, "B", "A")), covariates="fleet")


def test_a_collapsed_variance_is_dropped_and_reported():
    # Each record has a twin in the other group, so the groups cannot differ.
    twins = pd.concat([RECORDS.assign(group="a"), RECORDS.assign(group="b")])
    result, plain = fitted(twins, covariates="(1|group)"), fitted(twins)
    assert result.converged
    assert warned(result, "(1|group)", "collapsed", "dropped")
    np.testing.assert_allclose(result.index[NUMBERS], plain.index[NUMBERS], rtol=1e-3)
    assert result._fit.aic == pytest.approx(plain._fit.aic, abs=1e-3)


def test_the_plateau_near_zero_is_not_taken_for_an_optimum():
    best = fitted(RECORDS)._fit.solutions[0].point
    outer = best.outer.copy()
    outer[best.problem.names.index("catch.sigma_O")] = np.log(1e-3)
    found, held = minimize_and_prune(Point(best.problem, outer), np.zeros(len(outer), bool), goal=0.05)
    assert not held.any()
    assert found.value == pytest.approx(best.value, abs=0.01)


def test_a_field_without_effect_is_dropped_when_its_range_is_on_a_bound():
    places = GRID[["x", "y"]].iloc[::3]
    everywhere_alike = RECORDS.groupby("year").head(3).drop(columns=["x", "y"]).merge(places, how="cross")
    best = fitted(everywhere_alike, spatiotemporal="off")._fit.solutions[0].point
    outer, names = best.outer.copy(), best.problem.names
    extent, sd = names.index("catch.range"), names.index("catch.sigma_O")
    outer[[extent, sd]] = best.problem.parameters[extent].lower, np.log(0.031)
    _, held = minimize_and_prune(Point(best.problem, outer), np.zeros(len(outer), bool), goal=0.05)
    assert held[[extent, sd]].all()


def test_a_range_beyond_the_region():
    plane = np.tile((GRID["x"] + GRID["y"]) / 300, (5, 1))
    result = fitted(fishery(spatial=0, yearly=0, extra=plane)[0], covariates=TERMS, spatiotemporal="off")
    assert np.isfinite(result.index.to_numpy()).all()
    assert warned(result, "beyond the region")


def test_a_coarse_mesh_and_a_trend_that_changes_with_the_knots():
    # In one year the fleet sits on a small hot spot, which a coarse mesh smears over the region.
    spot = (np.hypot(GRID["x"] - 275, GRID["y"] - 275) < 90).to_numpy()
    records = fishery(each=400, spatial=0, yearly=0, extra=np.outer([0, 0, 3, 0, 0], spot))[0]
    result = fitted(records, knots=6, knot_sensitivity=[60])
    assert warned(result, "mesh is coarse")
    assert warned(result, "trend changes with the knots", "2003")
    assert set(result.tables["knot_sensitivity"]["knots"]) == {60}


def test_effort_is_in_the_residuals_and_not_in_the_index():
    scale = np.where(RECORDS["year"] > 2003, 10, 1)
    longer = RECORDS.assign(effort=RECORDS["effort"] * scale, catch=RECORDS["catch"] * scale)
    first, second = fitted(RECORDS), fitted(longer)
    np.testing.assert_allclose(second.index["total"], first.index["total"], rtol=1e-5)
    np.testing.assert_allclose(second.residuals()["fitted"], first.residuals()["fitted"] * scale, rtol=1e-5)
    np.testing.assert_allclose(second.residuals()["residual"], first.residuals()["residual"], atol=1e-4)


@pytest.mark.slow
def test_a_grid_of_100_000_cells_needs_little_memory():
    axis = np.linspace(0, 550, 317)
    grid = pd.DataFrame({"x": np.tile(axis, 317), "y": np.repeat(axis, 317), "area": 1.0})
    tracemalloc.start()
    result = fitted(RECORDS, grid=grid)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 300e6
    np.testing.assert_allclose(result.index["index"], fitted(RECORDS).index["index"], rtol=0.05)


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="caps memory with RLIMIT_AS")
def test_a_model_too_large_for_memory_is_refused(tmp_path):
    rng = np.random.default_rng(0)
    records = fishery(years=60, each=100)[0]
    records.assign(x=rng.uniform(0, 550, 6000), y=rng.uniform(0, 550, 6000)).to_csv(
        tmp_path / "log.csv", index=False
    )
    capped = (
        "import resource; resource.setrlimit(resource.RLIMIT_AS, (4 * 10**9,) * 2); "
        "from cpuekit._cli import main; main()"
    )
    command = [
        sys.executable,
        "-c",
        capped,
        "standardize",
        "log.csv",
        "--knots",
        "1500",
        "--spatiotemporal",
        "ar1",
        "--out",
        "out",
    ]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=120)
    assert run.returncode == 2
    assert "limit on memory" in run.stderr
    assert "fewer knots" in run.stderr
    assert not (tmp_path / "out").exists()


@pytest.mark.slow
@pytest.mark.parametrize(
    "family", ["lognormal", "gamma", "negbin", "tweedie", "delta-gamma", "poisson-link-lognormal"]
)
@pytest.mark.parametrize("count", [2, 12])
def test_too_few_records_give_a_warning_or_a_refusal(family, count):
    records = (RECORDS if family in ("lognormal", "gamma") else ZEROS).sample(count, random_state=count)
    try:
        result = fitted(records, family=family, knots=4)
    except InputError as error:
        assert str(error).count(". ") >= 1  # a cause and a remedy
    else:
        assert warned(result, "fewer than 10 records")


@pytest.mark.parametrize("family", [None, "poisson-link-lognormal"])
@pytest.mark.parametrize("empty", ["year == 2003", "gear == 'c'", "year == 2003 or gear == 'c'"])
def test_years_and_levels_that_hold_every_zero(family, empty):
    records = RECORDS.assign(gear=np.resize(list("aabc"), len(RECORDS)))
    zero, options = records.eval(empty), {"method": "glm", "covariates": "gear", "grid": GRID}
    result = cpuekit.standardize(
        records.assign(catch=records["catch"].mask(zero, 0)), family=family, **options
    )
    without = cpuekit.standardize(records[~zero], **options)
    index = result.tables["index"].dropna(subset="index")
    np.testing.assert_allclose(
        index[["year", "total", "se_log"]], without.index[["year", "total", "se_log"]], 1e-3
    )
    assert result.log_likelihood == pytest.approx(without.log_likelihood, abs=1e-3)
    assert warned(result, "Every catch is zero for")
    assert not warned(result, "no records in")
    assert result.dropped.empty
