"""The figures of a standardization, by name."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

from cpue._common.errors import InputError, check_choice, suggest
from cpue._common.page import Block, Plot, Text
from cpue._common.result import Plots
from cpue._common.source_types import TableSource
from cpue._logbook.confidentiality import Confidentiality
from cpue._report.choices import Choices, against_previous
from cpue._review.analysis import Analysis
from cpue._review.description import Description
from cpue._review.diagnostics.groupings import Grouping, of_column

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_NO_POSITIONS = "The logbook has no positions."
_NO_TERMS = "It needs two years, and a term besides the year."
_NOT_STRATIFIED = 'It needs the method "adhoc", "binary" or "cluster".'
_NO_MOVEMENT = "It needs positions, two years, and a model in which the distribution can change."
_NO_DRIVERS = "It needs a `density` term that changes from year to year."


class StandardizationPlots(Plots):
    """Each method imports its drawing code when it is called, since matplotlib is slow to load.

    Where a model has two parts, `part` is "encounter" or "positive". The default is the positive part.
    """

    def __init__(self, analysis: Analysis) -> None:
        self._analysis, self._rule = analysis, Confidentiality(analysis.logbook, False)

    def index(self) -> "Figure":
        """The index with its 95% interval, beside nominal CPUE."""
        from cpue._report.index import index_plot

        return _figure(index_plot(self._analysis), "Fewer than two years have an index.")

    def index_against(self, previous: TableSource) -> "Figure":
        """The index beside an earlier one, which is a file or a table."""
        from cpue._report.index import previous_blocks

        earlier = Choices(previous=previous).earlier
        blocks = [] if earlier is None else previous_blocks(against_previous(self._analysis.index, earlier))
        return _figure(blocks, "Give an earlier index.")

    def index_by_region(self) -> "Figure":
        """Each region's index."""
        from cpue._report.index import region_index_blocks

        return _figure(region_index_blocks(self._analysis), "It needs `regions`.")

    def index_by_step(self, *, by_region: bool = False) -> "Figure":
        """The index by quarter or month, with its 95% intervals."""
        from cpue._report.time_steps import step_blocks

        needs = "It needs a `time_step` of a quarter or a month" + ", and `regions`" * by_region
        return _figure(step_blocks(self._analysis)[by_region:], f"{needs}.")

    def index_by_stratum(self) -> "Figure":
        """Standardized CPUE in each stratum."""
        return self._of_strata("index-by-stratum", _NOT_STRATIFIED)

    def motives(self) -> "Figure":
        """Why the fleet chooses a cell, by year."""
        return self._of_choices("choice-motives")

    def preference(self) -> "Figure":
        """φ, the fleet's preference for density that the logbook did not yet show, by year."""
        return self._of_choices("choice-preference")

    def against_spde(self) -> "Figure":
        """The index of location-choice beside that of spde."""
        return self._of_choices("index-against-spde")

    def retrospective(self) -> "Figure":
        """The index refitted without its last years."""
        from cpue._report.refits import retrospective_blocks

        return _figure(retrospective_blocks(self._analysis), "It needs `peels`, and a peel that converged.")

    def knot_sensitivity(self) -> "Figure":
        """The index refitted with other numbers of knots."""
        from cpue._report.model import knot_blocks

        return _figure(knot_blocks(self._analysis), "It needs `knot_sensitivity`.")

    def records(self, *by: str) -> "Figure":
        """The number of records in each year, by these columns or by the report's first six variables."""
        from cpue._report.records import record_blocks

        blocks = record_blocks(self._analysis.setup, self._groupings(by), self._rule, len(by))
        return _figure(blocks, "Name a column to count the records by.")

    def effort(self) -> "Figure":
        """Maps of the effort, in up to four periods."""
        from cpue._report.maps import effort_blocks

        return _figure(effort_blocks(self._analysis, self._rule), _NO_POSITIONS)

    def influence(self, part: str | None = None) -> "Figure":
        """Each term's annual influence."""
        from cpue._report.influence import influence_blocks

        return _figure(influence_blocks(self._model, self._part(part)), _NO_TERMS)

    def steps(self) -> "Figure":
        """The index as terms are added one at a time. The first call refits the model for each."""
        from cpue._report.influence import step_plot_blocks

        return _figure(step_plot_blocks(self._analysis, self._model), _NO_TERMS)

    def cdi(self, term: str, part: str | None = None) -> "Figure":
        """The coefficient-distribution-influence plot of a term, given by its label or its variable."""
        from cpue._report.influence import cdi_block, named_influence

        self._part(part)
        found = named_influence([own for own in self._model.influences if part in (None, own.part)], term)
        return _figure([cdi_block(self._model, found, self._rule)], _NO_TERMS)

    def effects(self, *variables: str, part: str | None = None) -> "Figure":
        """How each term multiplies the catch rate: those of these variables, or the first six."""
        from cpue._report.model import effect_blocks

        part = self._part(part)
        curves = [own for own in self._model.effect_curves if own.part == part]
        for name in variables:
            check_choice("variable", name, dict.fromkeys(name for own in curves for name in own.variables))
        chosen = [own for own in curves if set(own.variables) & set(variables)]
        return _figure(effect_blocks(self._model, part, self._rule, chosen), "The model has no such terms.")

    def slope(self, term: str | None = None, part: str | None = None) -> "Figure":
        """Maps of a slope that varies in space, such as "svc(sst)". The first is the default."""
        from cpue._report.maps import slope_blocks

        slopes = [own for own in self._model.varying_slopes if own.part == self._part(part)]
        chosen = [own for own in slopes if term is None or own.term in (term, f"svc({term})")]
        advice = suggest(str(term), (own.term for own in slopes)) if slopes else "It needs an svc() term."
        return _figure(slope_blocks(self._model.fit, chosen[0], self._rule) if chosen else [], advice)

    def anisotropy(self) -> "Figure":
        """The range in each direction."""
        from cpue._report.model import anisotropy_blocks

        return _figure(anisotropy_blocks(self._model), "It needs `anisotropy=True`.")

    def strata(self) -> "Figure":
        """A map of the strata."""
        return self._of_strata("strata", f"{_NOT_STRATIFIED[:-1]}, and positions.")

    def cpue_by_stratum(self) -> "Figure":
        """The spread of the records' CPUE in each stratum."""
        return self._of_strata("cpue-by-stratum", _NOT_STRATIFIED)

    def strata_selection(self) -> "Figure":
        """The AIC as strata are added."""
        return self._of_strata("strata-selection", 'It needs the method "binary" or "cluster".')

    def region(self) -> "Figure":
        """The cells that the index sums over, with any mesh."""
        from cpue._report.maps import region_blocks

        blocks = region_blocks(self._model.fit, self._model.abundance, self._rule)
        return _figure(
            _named(blocks, "mesh", "region"), "It needs positions. For strata, use `plot.strata()`."
        )

    def far_share(self) -> "Figure":
        """The share of each year's total that is far from its records."""
        from cpue._report.maps import region_blocks

        blocks = region_blocks(self._model.fit, self._model.abundance, self._rule)
        return _figure(_named(blocks, "far-share"), "It needs two years, and cells far from the records.")

    def density(self) -> "Figure":
        """A map of density for each year, with its centre of gravity."""
        from cpue._report.maps import density_blocks

        blocks = density_blocks(self._model.fit, self._model.abundance, self._rule)
        return _figure(blocks, "It needs positions, and a model in which density varies in space.")

    def cog(self) -> "Figure":
        """The centre of gravity and the effective area by year."""
        from cpue._report.shift import centre_blocks

        return _figure(centre_blocks(self._model), _NO_MOVEMENT)

    def cog_track(self) -> "Figure":
        """A map of the centre of gravity's track."""
        from cpue._report.shift import centre_blocks

        return _figure(_named(centre_blocks(self._model), "centre-track"), _NO_MOVEMENT)

    def counterfactual_cog(self) -> "Figure":
        """The centre of gravity if only one driver had varied."""
        from cpue._report.shift import driver_blocks

        return _figure(driver_blocks(self._model), _NO_DRIVERS)

    def counterfactual_density(self) -> "Figure":
        """Maps of density if only one driver had varied."""
        from cpue._report.maps import counterfactual_blocks

        return _figure(counterfactual_blocks(self._model, self._rule), _NO_DRIVERS)

    def fitted_catch(self) -> "Figure":
        """Fitted against observed catch, by year and by size."""
        from cpue._report.residuals import catch_blocks

        return _figure(catch_blocks(self._model), "")

    def residuals(self) -> "Figure":
        """The quantile residuals against the normal, and by year."""
        from cpue._report.residuals import residual_blocks

        return _figure(residual_blocks(self._model), "")

    def residuals_by(self, *by: str) -> "Figure":
        """The residuals against these columns, in the model or not, or against the report's first six."""
        from cpue._report.residuals import residual_group_blocks

        blocks = residual_group_blocks(self._model, self._groupings(by), self._rule, len(by))
        return _figure(blocks, "Name a column to draw the residuals against.")

    def residual_map(self, *, by_year: bool = False) -> "Figure":
        """A map of the residuals, or one for each year."""
        from cpue._report.maps import residual_map_blocks

        needs = "It needs positions" + " and two years" * by_year
        return _figure(residual_map_blocks(self._model, self._rule, by_year), f"{needs}.")

    def implied(self, by: str = "area") -> "Figure":
        """The year effects that each "area", "fleet" or "season" implies, or each level of a column."""
        from cpue._report.implied import implied_blocks

        model, setup = self._model, self._analysis.setup
        check_choice("grouping", by, [*model.implied, *setup.records])
        found = {by: model.implied[by]} if by in model.implied else model.implied_by(by)
        return _figure(
            implied_blocks(model, found, self._rule), f"No level of {by} has two years with enough records."
        )

    @property
    def _model(self) -> Description:
        if self._analysis.description is None:
            raise InputError("There is no such figure. The nominal index has no model; use another `method`.")
        return self._analysis.description

    def _part(self, part: str | None) -> str:
        fit = self._model.fit
        if part is not None:
            check_choice("part", part, [own.name for own in [*fit.parts, *fit.other_parts]])
        return part or fit.parts[-1].name

    def _groupings(self, names: Iterable[str]) -> list[Grouping]:
        from cpue._report.records import drawable

        known, records = self._analysis.groupings, self._analysis.setup.records
        chosen = [known.get(name) or of_column(records, name) for name in names]
        return chosen or drawable(self._analysis, self._rule)

    def _of_choices(self, name: str) -> "Figure":
        from cpue._report.location_choice import choice_blocks

        return _figure(_named(choice_blocks(self._analysis), name), 'It needs `method="location-choice"`.')

    def _of_strata(self, name: str, otherwise: str) -> "Figure":
        from cpue._report.strata import strata_sections

        blocks = [block for section in strata_sections(self._analysis) for block in section.blocks]
        return _figure(_named(blocks, name), otherwise)


def _named(blocks: Iterable[Block], *names: str) -> list[Block]:
    return [block for block in blocks if isinstance(block, Plot) and block.name in names]


def _figure(blocks: Iterable[Block], otherwise: str) -> "Figure":
    """The first figure among some of the report's blocks. Without one, the report's own text gives the reason."""
    reason = otherwise
    for block in blocks:
        if isinstance(block, Plot):
            return block.figure
        reason = block.text if isinstance(block, Text) else reason
    raise InputError(f"There is no such figure. {reason}")
