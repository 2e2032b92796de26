"""The report's account of the model: its terms, parameters, effects and choices."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from cpue._common.number_format import format_number
from cpue._common.page import Block, Plot, Section, Table, Text
from cpue._common.wording import counted, listed
from cpue._derived.effect_curves import MOST_LEVELS, EffectCurve
from cpue._formula.factors import level_label
from cpue._logbook.confidentiality import Confidentiality
from cpue._model.effects import Effect
from cpue._model.fit import Fit, Part
from cpue._model.standard import Standard
from cpue._model.weights import weights_name
from cpue._plots.fit import plot_effects, plot_ellipses
from cpue._plots.series import plot_index
from cpue._report.elements import in_figures, percent
from cpue._report.finding import preference
from cpue._report.maps import slope_blocks
from cpue._report.refits import selection_table
from cpue._review.analysis import Analysis
from cpue._review.description import Description

_ROLES = {"space": "Space", "density": "Density terms", "catchability": "Catchability terms"}
_STRUCTURES = {"iid": "independent", "ar1": "AR1", "rw": "random walk"}
_TIME_EFFECTS = {"step": "fixed, one for each time step"} | {
    name: f"random ({structure})" for name, structure in _STRUCTURES.items()
}
_MEANINGS = {
    "range": "distance in km at which correlation falls to 0.14",
    "range_E": "that distance for the yearly fields",
    "sigma_O": "SD of the spatial field",
    "sigma_E": "SD of the yearly fields",
    "rho": "correlation of the fields from one time step to the next",
    "sigma_T": "SD of the time effects, or of their steps under a random walk",
    "rho_T": "correlation of the time effects from one time step to the next",
    "h1": "anisotropy: stretch east–west",
    "h2": "anisotropy: skew",
    "preference": "power of density in the chance that a cell is fished",
}


def model_section(analysis: Analysis, model: Description, rule: Confidentiality) -> Section:
    fit = model.fit
    explained = model.goodness.deviance_explained
    text = f"The model has {counted(fit.parameter_count, 'parameter')} besides its random effects"
    blocks: list[Block] = [
        Text(f"{text}." if np.isnan(explained) else f"{text}, and explains {explained:.0%} of the deviance."),
        Table(_specification(model), "The model and its goodness of fit."),
        *_parameter_blocks(model),
        *anisotropy_blocks(model),
        *(
            block
            for part in [*fit.parts, *fit.other_parts]
            for block in effect_blocks(model, part.name, rule)
        ),
        *(block for slope in model.varying_slopes for block in slope_blocks(fit, slope, rule)),
    ]
    if analysis.selection is not None:
        blocks.append(selection_table(analysis.selection))
    blocks += knot_blocks(analysis)
    if fit.setup.targeting is not None:
        table = fit.setup.targeting.rename(columns={"targeting": "Cluster", "records": "Records"})
        shares = table.select_dtypes(float)
        table = table.assign(**shares.map("{:.0%}".format)).rename(columns={"trips": "Trips"})
        blocks.append(Table(table, "The targeting clusters, with each species' mean share of the catch."))
    return Section("The model", blocks)


def effect_blocks(
    model: Description, part: str, rule: Confidentiality, curves: Sequence[EffectCurve] | None = None
) -> list[Block]:
    """One part's curves, a few in each figure, or only those given."""
    own = [curve for curve in curves or model.effect_curves if curve.part == part]
    caption = (
        f"How each term multiplies {_quantity(model.fit, part)}, relative to its mean over the data, with 95% "
        "intervals."
    )
    name, blocks = "effects" if part == "catch" else f"effects-{part}", list[Block]()
    for batch in in_figures(own, len(curves or ())):
        unnamed = [rule.hides(curve.variables) or (rule.on and curve.is_random) for curve in batch]
        figure = plot_effects(batch, unnamed)
        blocks.append(Plot(name, figure, " ".join([caption, *filter(None, map(_omitted, batch))])))
    return blocks


def _quantity(fit: Fit, part: str) -> str:
    return fit.family.quantity(part) if part in fit.family.parts else "the chance that a cell is fished"


def _omitted(curve: EffectCurve) -> str:
    if curve.levels > MOST_LEVELS:
        return f"Only {MOST_LEVELS} evenly spaced levels of {curve.axis} are drawn."
    return f"The {curve.omitted_lines} rarest lines of {curve.terms[-1]} are left out." * bool(
        curve.omitted_lines
    )


def _specification(model: Description) -> pd.DataFrame:
    fit = model.fit
    setup, options = fit.setup, fit.setup.options
    rows = {"Method": options.method, "Family": options.family}
    rows["Estimation"] = "restricted maximum likelihood" if options.reml else "maximum likelihood"
    for role, name in _ROLES.items():
        terms = {part.name: _terms(part, role) for part in fit.parts}
        if len(set(terms.values())) == 1:
            rows[name] = terms[fit.parts[0].name]
        else:
            rows |= {f"{name}, {part} part": own for part, own in terms.items()}
    rows |= {
        f"Terms of {part.name}": f"{_terms(part, 'density')}; {_terms(part, 'space')}"
        for part in fit.other_parts
    }
    held = {name: value for part in fit.parts for name, value in _held(part, setup.standard).items()}
    land = None if setup.mesh is None else setup.mesh.land
    chance = options.prior_probability
    optional = {
        "Standard catchability": ", ".join(f"{name} {value}" for name, value in held.items()),
        "Mesh": setup.mesh and f"{len(setup.mesh.vertices):,} vertices",
        "Time step": setup.season,
        "Time effects": _TIME_EFFECTS.get(options.time_effects),
        "Year starts in month": options.year_start != 1 and str(options.year_start),
        "Weights": _weights(fit),
        "Dispersion": options.dispersion and f"one for each {options.dispersion}",
        "Barrier": land is not None and f"{land.sum():,} of the {len(land):,} triangles are land",
        "Prior on the range": options.range_prior and f"P(range < {options.range_prior:g} km) = {chance:g}",
        "Prior on a field's SD": options.sd_prior and f"P(SD > {options.sd_prior:g}) = {chance:g}",
    }
    r2, explained = model.goodness.conditional_r2, model.goodness.deviance_explained
    rows |= {name: value for name, value in optional.items() if value} | {
        "Deviance explained": "–" if np.isnan(explained) else percent(explained, 1).removeprefix("+"),
        "Conditional R²": ", ".join(f"{v:.3f}{f' ({part})' * (len(r2) > 1)}" for part, v in r2.items()),
        "Log-likelihood": f"{fit.log_likelihood:,.2f}".replace("-", "−"),
        "AIC": f"{fit.aic:,.1f}".replace("-", "−"),
        "Conditional AIC": f"{model.goodness.conditional_aic:,.1f}".replace("-", "−"),
        "Largest gradient": format_number(max(solution.largest_gradient for solution in fit.solutions), 2),
    }
    return pd.DataFrame(rows.items(), columns=["Item", "Value"])


def _weights(fit: Fit) -> str | None:
    names = {part: weights_name(fit.setup.options, part) for part in fit.family.parts}
    if len(set(names.values())) == 1:
        return names[fit.family.parts[0]]
    return ", ".join(f"{name or 'none'} ({part})" for part, name in names.items())


def _terms(part: Part, role: str) -> str:
    def label(effect: Effect) -> str:
        structure = _STRUCTURES[getattr(effect, "structure", "iid")]
        return f"{effect.label} ({structure})" if effect.kind == "yearly" else effect.label

    return " + ".join(dict.fromkeys(label(e) for e in part.predictor.effects if e.role == role)) or "none"


def _held(part: Part, standard: Standard) -> dict[str, str]:
    """The values at which the index holds the catchability variables. Other random terms are at zero."""
    spec = part.predictor.spec
    used = {name for effect in spec.effects if not spec.leaves_out(effect) for name in spec.held(effect)}
    held = {
        name: format_number(value) if isinstance(value, float) and value % 1 else level_label(value)
        for name, value in spec.reference.items()
        if name in used
    }
    for name, weights in standard.average.items():
        held[name] = f"averaged over {counted(len(weights), 'level')}"
        if len(set(weights.values())) > 1:
            held[name] += (
                f" ({listed(f'{level_label(own)} {weight:.0%}' for own, weight in weights.items())})"
            )
    return {name: text for name, text in held.items() if name in used}


def _parameter_blocks(model: Description) -> list[Block]:
    fit, table, blocks = model.fit, model.parameters.copy(), list[Block]()
    meanings = _MEANINGS | dict(fit.family.distribution.meanings)
    table["meaning"] = [
        meanings.get(name.partition("[")[0])
        or (f"SD of the effects of {name[3:]}" if name.startswith("sd_") else "")
        for name in table["parameter"]
    ]
    table["part"] = table["part"].replace("", "all")
    table = table.set_axis(["Part", "Parameter", "Estimate", "Lower 95%", "Upper 95%", "Meaning"], axis=1)
    if len(table):
        single = len(fit.parts) + len(fit.other_parts) == 1
        caption = "Variance parameters. The fixed effects are in coefficients.csv."
        blocks.append(Table(table.drop(columns=["Part"] * single), caption))
    if sentence := preference(model):
        blocks.append(Text(sentence))
    return blocks


def anisotropy_blocks(model: Description) -> list[Block]:
    fit, blocks = model.fit, list[Block]()
    named = zip([*fit.parts, *fit.other_parts], model.parameters_by_part, strict=True)
    if ellipses := {part.name: own for part, own in named if "range_max" in own}:
        own = next(iter(ellipses.values()))
        caption = (
            f"The range in each direction. It is {own['range_max'] / own['range_min']:.1f} times as long on "
            f"a bearing of {(90 - own['range_angle']) % 180:.0f}° as across it."
        )
        blocks.append(Plot("anisotropy", plot_ellipses(ellipses), caption))
    return blocks


def knot_blocks(analysis: Analysis) -> list[Block]:
    if (table := analysis.knot_sensitivity) is None:
        return []
    runs = {count: own.set_index("year") for count, own in table.groupby("knots")}
    figure = plot_index(
        analysis.index, {f"{count} knots": own["index"] for count, own in runs.items()}, label="This mesh"
    )
    rows = []
    for count, own in runs.items():
        year = own["change"].abs().fillna(-1).idxmax()
        rows.append([count, percent(own["change"][year], 1), year, bool(own["converged"].all())])
    summary = pd.DataFrame(rows, columns=["Knots", "Largest change", "Year", "Converged"])
    return [
        Plot("knot-sensitivity", figure, "The index refitted with other numbers of knots."),
        Table(summary, "How far each refit moves the index."),
    ]
