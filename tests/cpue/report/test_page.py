import numpy as np
import pandas as pd
import pytest

from cpue._common.number_format import format_column, format_number
from cpue._common.page import Notice, Plot, Section, Table, Text, notebook_html, write_report
from cpue._common.plot_style import new_figure
from tests.browser import check_report

SCRIPT = '"><script>alert(1)</script>'


def figure():
    figure, axes = new_figure(width=7, height=2)
    axes.plot([1, 2])
    return figure


def awkward_report(folder):
    names = pd.DataFrame({SCRIPT: [SCRIPT, "第一さんま丸"], "catch": [1.5, np.nan]})
    wide = pd.DataFrame(np.random.default_rng(0).gamma(2, 500, (4, 13))).add_prefix("total_se_log_")
    blocks = [Text(SCRIPT), Notice("x" * 200), Table(names, SCRIPT), Table(wide), Plot("a", figure(), SCRIPT)]
    sections = [Section(SCRIPT, blocks), Section("Empty", []), Section("Second", [Text("More.")])]
    return write_report(folder, title=SCRIPT, finding=["The stock fell.", SCRIPT], sections=sections)


def test_the_finding_comes_first_and_text_stays_text(tmp_path):
    html = awkward_report(tmp_path).read_text(encoding="utf-8")
    assert html.index("The stock fell.") < html.index("<nav") < html.index("<section")
    assert "<script" not in html + notebook_html(SCRIPT, [SCRIPT], [Text(SCRIPT)])
    assert "第一さんま丸" in html and "Empty" not in html and "http" not in html.replace("http-equiv", "")


def test_figure_files_are_distinct_and_stay_in_their_folder(tmp_path):
    plots = [Plot(name, figure()) for name in ("index", "Index", "../B/BMSY")]
    write_report(tmp_path, title="", finding=[], sections=[Section("", plots)])
    written = {path.relative_to(tmp_path).as_posix() for path in tmp_path.rglob("*.png")}
    assert written == {"figures/index.png", "figures/Index-2.png", "figures/B-BMSY.png"}


def test_a_named_index_is_shown_and_omitted_rows_are_counted():
    frame = pd.DataFrame({"catch": 1.0}, index=pd.RangeIndex(1700, 2020, name="year"))
    html = notebook_html("", [], [Table(frame)])
    assert ">1700<" in html and "20 more rows" in html


@pytest.mark.parametrize(
    "name, values, expected",
    [
        ("year", [1997, 2019.0], ["1997", "2019"]),
        ("line", [12345], ["12345"]),
        ("records", [98738, 12], ["98,738", "12"]),
        ("records", [2003, 1950], ["2,003", "1,950"]),
        ("records a year", [4293], ["4,293"]),
        ("index", [1.2345, 0.5, 1.1, np.nan], ["1.23", "0.50", "1.10", "–"]),
        ("median", [0.7712, 2_512_345.6, -0.00002], ["0.771", "2,512,346", "−2.00e−05"]),
        ("aic", [235123.44, 235125.91], ["235,123.4", "235,125.9"]),
        ("mixed", ["007", True, None, np.inf, pd.NA], ["007", "yes", "–", "∞", "–"]),
    ],
)
def test_columns_are_formatted_for_reading(name, values, expected):
    assert format_column(name, values) == expected


def test_single_numbers_keep_three_digits():
    assert [format_number(v) for v in (0.99996, 12.345, 1234.5678, 0)] == ["1.00", "12.3", "1,235", "0"]


@pytest.mark.slow
def test_the_page_loads_cleanly_wide_narrow_and_printed(tmp_path):
    assert SCRIPT in check_report(awkward_report(tmp_path))


@pytest.mark.slow
@pytest.mark.parametrize(
    "html, fault",
    [
        ('<div style="width: 900px">wide</div>', "narrow: the page scrolls"),
        ('<img src="missing.png">', "request for"),
        ("<script>throw new Error('boom')</script>", "boom"),
    ],
)
def test_the_browser_check_sees_faults(tmp_path, html, fault):
    (tmp_path / "bad.html").write_text(f"<!DOCTYPE html>{html}")
    with pytest.raises(AssertionError, match=fault):
        check_report(tmp_path / "bad.html")
