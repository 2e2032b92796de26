import json

import numpy as np
import pandas as pd
import pytest

import cpuekit
from tests.fishery import GRID, fishery

RECORDS = fishery(years=6, each=80)[0]
GLM = {"method": "glm", "covariates": "sst + vessel", "grid": GRID}


def test_each_peel_is_the_index_of_the_earlier_records(tmp_path):
    result = cpuekit.standardize(RECORDS, peels=2, **GLM)
    full, changes = result.index["index"], []
    for peel, own in result.tables["retrospective"].groupby("peel"):
        earlier = cpuekit.standardize(RECORDS[RECORDS["year"] <= 2006 - peel], **GLM).index["index"]
        np.testing.assert_allclose(own["index"] / own["index"].mean(), earlier, rtol=1e-4)
        changes.append(earlier.iloc[-1] / (full[:-peel] / full[:-peel].mean()).iloc[-1] - 1)
    result.write(tmp_path, report=False, save_fit=True)
    rho = json.loads((tmp_path / "fit.json").read_text(encoding="utf-8"))["mohn_rho"]
    assert rho == pytest.approx(np.mean(changes), abs=1e-4)
    assert "retrospective" not in set(result.findings["check"])
    loaded = cpuekit.load_fit(tmp_path / "fit.cpuekit")
    pd.testing.assert_frame_equal(loaded.tables["retrospective"], result.tables["retrospective"])
    drawn = sorted(len(line.get_xdata()) for line in loaded.plot.retrospective().axes[0].lines)
    assert [years for years in drawn if years] == [4, 5, 6]  # the two peels and the whole index


def test_a_new_vessel_that_is_understood_only_later_gives_a_positive_rho():
    """The better vessel fishes alone in 2005. The old ones come back beside it in 2006."""
    records = fishery(years=6, each=80, spatial=0, yearly=0, noise=0.1)[0]
    new = (records["year"] == 2005) | ((records["year"] == 2006) & (records.index % 2 == 0))
    records = records.assign(
        vessel=records["vessel"].mask(new, "new"), catch=records["catch"] * (1 + 2 * new)
    )
    result = cpuekit.standardize(records, peels=1, **GLM | {"covariates": "(1|vessel)"})
    assert result.tables["retrospective"]["change"].iloc[-1] > 0.5
    assert any("higher than in the full fit" in warning for warning in result.warnings)


@pytest.mark.parametrize(
    "options", [{"knots": 12}, {"method": "adhoc"}, {"method": "binary", "strata_count": 2}]
)
def test_peels_work_with_each_kind_of_space(options):
    table = cpuekit.standardize(RECORDS, peels=1, grid=GRID, **options).tables["retrospective"]
    assert table["year"].tolist() == list(range(2001, 2006))
    assert table["converged"].all()


@pytest.mark.parametrize(
    ("options", "words"), [({"peels": 5}, "at most 4"), ({"peels": 1, "method": "nominal"}, "apply")]
)
def test_impossible_peels_are_refused(options, words):
    with pytest.raises(cpuekit.InputError, match=words):
        cpuekit.standardize(RECORDS, **options)
