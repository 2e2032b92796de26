"""The report of a standardization by category."""

from typing import TYPE_CHECKING

import pandas as pd

from cpue._common.errors import InputError
from cpue._common.finding import Rank
from cpue._common.page import Block, Plot, Section, Table
from cpue._common.wording import counted
from cpue._derived.composition import proportion_limits
from cpue._report.elements import SIMULATED, formatted, warning_section, year_span
from cpue._report.figures import StandardizationPlots
from cpue._report.finding import is_simulated
from cpue._review.categories import CategoryAnalyses

if TYPE_CHECKING:
    from matplotlib.figure import Figure

INDEPENDENCE = (
    "Each category has its own model, so fields and errors are independent between categories. If their catches "
    "in a haul are positively correlated, the standard errors are too large for the proportions and too small for "
    "the sum."
)


class CategoryPlots(StandardizationPlots):
    """The figures of one category's model are those of `result.categories[name].plot`."""

    def __init__(self, found: CategoryAnalyses) -> None:
        self._found = found

    def __getattr__(self, name: str) -> object:
        if name in ("_analysis", "_rule", "_model"):
            raise one_category_needed(self._found, "plot")
        raise AttributeError(name)

    def __repr__(self) -> str:
        own = [(name, method) for name, method in vars(CategoryPlots).items() if not name.startswith("_")]
        return "\n".join([*(f"plot.{name}(): {method.__doc__}" for name, method in own), str(self.__doc__)])

    def index(self) -> "Figure":
        """The index of all categories together, with its 95% interval, beside nominal CPUE."""
        from cpue._plots.series import plot_index

        index = self._found.index
        return plot_index(index, {"Nominal CPUE": index.set_index("year")["nominal"]}, label="All categories")

    def indices(self) -> "Figure":
        """Each category's index, with its 95% interval."""
        from cpue._plots.categories import plot_by_category

        return plot_by_category(self._found.yearly.indices, "index", self._found.column, "Index (mean 1)")

    def composition(self) -> "Figure":
        """Each year's composition."""
        from cpue._plots.categories import plot_composition

        return plot_composition(self._found.yearly.composition, self._found.column)

    def proportions(self) -> "Figure":
        """Each category's proportion, with its 95% interval."""
        from cpue._plots.categories import plot_by_category

        table = proportion_limits(self._found.yearly.composition)
        return plot_by_category(table, "proportion", self._found.column, "Proportion")


def one_category_needed(found: CategoryAnalyses, member: str) -> InputError:
    return InputError(
        f"This result has a model for each {found.column}. Choose one, as in "
        f"result.categories[{next(iter(found.analyses))!r}].{member}."
    )


def category_title(found: CategoryAnalyses) -> str:
    simulated = " from simulated data" * is_simulated(found.first)
    return f"Abundance by {found.column}{simulated}, {year_span(found.years)}"


def category_finding(found: CategoryAnalyses) -> list[str]:
    finding = []
    if failed := [name for name, own in found.analyses.items() if not own.converged]:
        finding.append(
            f"The model did NOT converge for {found.column} {', '.join(failed)}. Do not use the composition "
            "before you have read the warnings below."
        )
    if serious := [own.summary for own in found.findings if own.rank == Rank.SERIOUS]:
        finding.append(f"These indices may be misleading: {serious[0]}. Read the warnings below.")
    if is_simulated(found.first):
        finding.append(SIMULATED)
    table = proportion_limits(found.yearly.composition).dropna(subset="proportion")
    if len(table):
        last = table[table["year"] == table["year"].max()].nlargest(1, "proportion").iloc[0]
        usual = table.loc[table["category"] == last["category"], "proportion"].mean()
        finding.append(
            f"In {last['year']} the largest of the {counted(len(found.names), 'group')} was {found.column} "
            f"{last['category']}, with {last['proportion']:.0%} of the total (95% interval {last['lower']:.0%} to "
            f"{last['upper']:.0%}). Its mean share over all years is {usual:.0%}."
        )
    return [*finding, INDEPENDENCE]


def category_headline(found: CategoryAnalyses) -> list[Block]:
    own = found.yearly.composition
    cells = formatted(own["proportion"], "{:.3f}") + formatted(own["se"], " ({:.3f})")
    table = own.assign(cell=cells).pivot(index="year", columns="category", values="cell")[list(found.names)]
    table["Effective size"] = formatted(own.groupby("year")["effective_size"].first(), "{:,.0f}")
    caption = (
        f"The proportion of each {found.column}, with its standard error, as in composition.csv. The effective "
        "size is that of a multinomial sample with the same precision."
    )
    return [
        Plot("composition", CategoryPlots(found).composition(), "Each category's share of area × density."),
        Table(table.rename_axis(index="Year", columns=None).reset_index(), caption),
    ]


def category_sections(found: CategoryAnalyses, previous: list[Block]) -> list[Section]:
    plots = CategoryPlots(found)
    proportions = Plot(
        "proportions", plots.proportions(), "Each category's proportion, with its 95% interval."
    )
    indices: list[Block] = [
        Plot(
            "indices",
            plots.indices(),
            "Each index has mean 1 over the years in which its category was caught.",
        ),
        Plot("index", plots.index(), "The sum of the categories, as in index.csv."),
    ]
    return [
        warning_section(found.findings),
        Section("The composition", [*category_headline(found), proportions]),
        Section("The indices", indices + previous),
        Section("The models", [_models_table(found)]),
    ]


def _models_table(found: CategoryAnalyses) -> Table:
    rows = [
        {
            found.column: name,
            "Family": own.setup.options.family,
            "Records": len(own.setup.records),
            "With a catch": int((own.setup.records["catch"] > 0).sum()),
            "Converged": own.converged,
        }
        for name, own in found.analyses.items()
    ]
    return Table(
        pd.DataFrame(rows), "Each model has its own tables and diagnostics, in the folder `categories`."
    )
