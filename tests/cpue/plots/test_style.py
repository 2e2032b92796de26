import io
import warnings

import matplotlib as mpl
import pytest
from PIL import Image

from cpue._common.plot_style import new_figure, png_bytes, year_axis


def drawn(name):
    figure, axes = new_figure(width=3, height=2)
    axes.bar([name], [1], label=name)
    axes.set_title(name, fontweight="bold")
    axes.legend()
    return figure


@pytest.mark.parametrize("name", ["第一さんま丸", "中国渔船", "臺灣漁船", "꽁치잡이", "Сайра", r"$\no{$"])
def test_names_draw_with_no_missing_glyph_and_no_equation(name, caplog):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert png_bytes(drawn(name), dpi=40).startswith(b"\x89PNG")
    assert "findfont" not in caplog.text


def test_a_figure_saves_as_pdf_and_leaves_the_users_settings_alone():
    before, file = dict(mpl.rcParams.copy()), io.BytesIO()
    drawn("秋刀魚").savefig(file, format="pdf")
    assert file.getvalue().startswith(b"%PDF")
    assert dict(mpl.rcParams.copy()) == before


def test_log_and_year_axes_have_plain_labels():
    figure, axes = new_figure()
    axes.semilogy([2001, 2003], [0.01, 1000])
    year_axis(axes.xaxis)
    figure.canvas.draw()
    assert {"0.01", "1", "1,000"} <= {label.get_text() for label in axes.get_yticklabels()}
    assert all(label.get_text().isdigit() for label in axes.get_xticklabels())


def test_a_png_has_the_pixels_and_resolution_that_matplotlib_would_save():
    def drawn():
        figure, axes = new_figure(width=2.51, height=2)
        axes.plot([1, 3, 2], alpha=0.5)
        return figure

    saved = io.BytesIO()
    drawn().savefig(saved, format="png", dpi=150)
    ours, theirs = Image.open(io.BytesIO(png_bytes(drawn(), dpi=150))), Image.open(saved)
    assert ours.tobytes() == theirs.convert("RGB").tobytes()
    assert (ours.size, ours.info["dpi"]) == (theirs.size, theirs.info["dpi"])
