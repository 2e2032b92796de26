"""Figures of a steepness analysis."""

import numpy as np
from matplotlib.figure import Figure

from assess._steepness import biology
from assess._steepness.analysis import Distribution, SteepnessAnalysis
from assess._steepness.life_history import LifeHistory
from assess._steepness.prior import LOWEST
from cpue._common.plot_style import GREY, PALETTE, new_figure


def plot_distribution(found: Distribution) -> Figure:
    figure, axes = new_figure(height=3.4)
    edges = np.linspace(LOWEST, 1, 81)
    axes.hist(found.draws, edges, density=True, color=PALETTE[5], label="Simulated")
    prior = found.prior
    if np.isfinite(prior.a):
        centres = (edges[1:] + edges[:-1]) / 2
        axes.plot(
            centres, prior.density(centres), color=PALETTE[0], label=f"Beta({prior.a:.2f}, {prior.b:.2f})"
        )
    axes.axvline(prior.median, color="black", linestyle="--", linewidth=1, label=f"Median {prior.median:.2f}")
    axes.set(xlabel="Steepness", ylabel="Probability density", xlim=(LOWEST, 1))
    axes.legend(frameon=False)
    return figure


def plot_scenarios(analysis: SteepnessAnalysis) -> Figure:
    """Medians and 80% intervals, each with the published values for its scenario beneath it."""
    rows: list[tuple[str, float, float | None, float | None, str]] = []
    by_scenario = {found.scenario.name: found for found in analysis.distributions}
    for name in [*by_scenario, None]:
        if name is not None:
            found = by_scenario[name]
            label = f"{name}: {found.scenario.description}".removesuffix(": ")
            rows.append((label, found.prior.median, found.interval[0], found.interval[1], PALETTE[0]))
        rows += [
            (value.source, value.median or value.mean, value.lower, value.upper, GREY)
            for value in analysis.life.published
            if (value.scenario if value.scenario in by_scenario else None) == name
        ]
    figure, axes = new_figure(height=1.0 + 0.27 * len(rows))
    axes.set_yticks(range(len(rows)), [row[0] for row in rows])
    for position, (_, centre, lower, upper, colour) in enumerate(rows):
        axes.plot([lower or centre, upper or centre], [position] * 2, color=colour, linewidth=2)
        axes.plot(centre, position, "o" if colour != GREY else "s", color=colour, markersize=5)
        axes.get_yticklabels()[position].set_color(colour)
    axes.set(xlabel="Steepness", xlim=(LOWEST - 0.01, 1.01), ylim=(len(rows) - 0.5, -0.5))
    axes.grid(axis="x")
    return figure


def plot_recruitment(analysis: SteepnessAnalysis, found: Distribution) -> Figure:
    """Beverton-Holt curves at the mean steepness, ours and the meta-analyses'."""
    biomass = np.linspace(1e-9, 1, 300)

    def recruits(steepness: float) -> np.ndarray:
        return 4 * steepness * biomass / (1 - steepness + (5 * steepness - 1) * biomass)

    figure, axes = new_figure(height=3.6)
    axes.fill_between(biomass, *map(recruits, found.interval), color=PALETTE[0], alpha=0.18, linewidth=0)
    axes.plot(biomass, recruits(found.prior.mean), label=f"Scenario {found.scenario.name}")
    for value in analysis.life.published:
        if value.scenario is None:
            axes.plot(biomass, recruits(value.mean), linestyle="--", label=value.source)
    axes.axvline(0.2, color=GREY, linewidth=0.8, linestyle=":")
    axes.set(xlabel="Spawning biomass / unfished", ylabel="Recruits / unfished", xlim=(0, 1), ylim=(0, 1.02))
    axes.legend(frameon=False, loc="lower right")
    return figure


def plot_elasticities(analysis: SteepnessAnalysis) -> Figure:
    values = analysis.elasticities.dropna().head(20)
    figure, axes = new_figure(height=0.9 + 0.22 * len(values))
    colours = [PALETTE[0] if value > 0 else PALETTE[1] for value in values]
    bars = axes.barh(list(values.index), values.to_numpy(), color=colours)
    axes.bar_label(bars, fmt="%.2f", padding=3, fontsize=8)
    axes.invert_yaxis()
    axes.margins(x=0.1, y=0.01)
    axes.set_xlabel("% change in steepness for a 1% increase")
    return figure


def plot_life_history(life: LifeHistory) -> Figure:
    p, curve = life.parameters.model_dump(), life.growth_curve
    figure, axes = new_figure(2, 2, height=5.0)
    early, growth, maturity, spawners = axes.ravel()

    dry = np.geomspace(p["egg_dry_weight"], biology.recruit_dry_weight(p, curve), 200)
    larval, juvenile = (
        p[f"{name}_coefficient"] * dry ** p[f"{name}_exponent"] for name in ("larval", "juvenile")
    )
    early.semilogy(
        np.linspace(0, p["early_days"], 200), np.where(dry < p["critical_dry_weight"], larval, juvenile)
    )
    early.set(xlabel="Days from the egg", ylabel="Daily early mortality")

    years = np.linspace(0, life.max_age, 400)
    days = p["early_days"] + biology.DAYS_A_YEAR * years
    length = biology.length_at(days, p, curve)
    mature = biology.mature_weight_at(days, p, curve)
    lost = np.cumsum([0, *biology.rates_by_age(p["natural_mortality"], life.max_age)])
    growth.plot(years, length)
    growth.set(xlabel="Years from recruitment", ylabel="Length (cm)")
    maturity.plot(length, mature / biology.weight_at(length, p))
    maturity.set(xlabel="Length (cm)", ylabel="Share mature")
    spawners.plot(years, mature * np.exp(-np.interp(years, np.arange(len(lost)), lost)))
    spawners.set(xlabel="Years from recruitment", ylabel="Mature weight per recruit (g)")
    return figure
