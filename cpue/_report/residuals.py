"""The report's checks of a fit's quantile residuals."""

import numpy as np
from scipy.special import kolmogorov, ndtr

from cpue._common.number_format import format_number
from cpue._common.page import Block, Notice, Plot, Section, Text
from cpue._logbook.confidentiality import Confidentiality
from cpue._model.fit import Fit
from cpue._plots.fit import plot_residuals
from cpue._report.maps import residual_blocks
from cpue._review.residuals import NEIGHBOURS, quantile_residuals, spatial_correlation

# With 100,000 records any misfit is significant, so a warning also needs one of some size.
_NOTABLE_MORAN = 0.05
_NOTABLE_DISTANCE = 0.05


def residual_section(fit: Fit, rule: Confidentiality) -> Section:
    residuals = quantile_residuals(fit, fit.setup.options.seed)
    caption = (
        "Left: the residuals against the normal, with a pointwise 95% band. Right: their median, quartiles "
        "and 95% range in each year, and dashes where those should be."
    )
    blocks = [
        _normality(residuals),
        Plot("residuals", plot_residuals(residuals, fit.setup.records["year"].to_numpy()), caption),
        _moran(fit, residuals),
    ]
    return Section("Residuals", blocks + residual_blocks(fit, residuals, rule))


def _normality(residuals: np.ndarray) -> Block:
    count = len(residuals)
    distance = np.abs(ndtr(np.sort(residuals)) - (np.arange(count) + 0.5) / count).max() + 0.5 / count
    text = (
        "Randomized quantile residuals are standard normal if the model is right. These have mean "
        f"{residuals.mean():z.2f} and SD {residuals.std():.2f}; {np.mean(np.abs(residuals) > 3):.2%} lie "
        f"beyond ±3, where 0.27% should, and their Kolmogorov distance from the normal is {distance:.3f}."
    ).replace("-", "−")
    if distance > _NOTABLE_DISTANCE and kolmogorov(distance * np.sqrt(count)) < 0.01:
        return Notice(
            f"{text} The family fits these catches poorly: compare the index under another --family."
        )
    return Text(text)


def _moran(fit: Fit, residuals: np.ndarray) -> Block:
    moran = spatial_correlation(fit.setup.records, residuals)
    if np.isnan(moran.p_value):
        return Text("There are too few positions to test the residuals for spatial correlation.")
    p = "p < 0.001" if moran.p_value < 0.001 else f"p = {moran.p_value:.2g}"
    text = (
        f"Moran's I of the residuals, among each position's {NEIGHBOURS} nearest neighbours in the same "
        f"year, is {format_number(moran.statistic, 2)} (one-sided {p})"
    )
    if moran.p_value >= 0.05:
        return Text(f"{text}: there is no sign of spatial pattern that the model missed.")
    if moran.statistic < _NOTABLE_MORAN:
        return Text(f"{text}: some spatial pattern remains, but it is slight.")
    remedy = "Try --method spde."
    if fit.setup.mesh is not None:
        remedy = "Try yearly fields." if fit.setup.options.spatiotemporal == "off" else "Try more --knots."
    return Notice(
        f"{text}: the model misses some spatial pattern, so its intervals may be too narrow. {remedy}"
    )
