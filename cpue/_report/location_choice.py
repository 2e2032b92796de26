"""The report's account of how the fleet chose its ground."""

import pandas as pd

from cpue._common.page import Block, Plot, Table, Text
from cpue._derived.estimates import Z_95
from cpue._review.analysis import Analysis
from cpue._review.location_choice.account import ChoiceAccount, choice_account
from cpue._review.location_choice.held_out import HeldOut


def choice_summary(analysis: Analysis) -> str | None:
    """What the fleet's choices depend on, how that changed, and how far the index moves."""
    if (account := choice_account(analysis.fit, analysis.abundance)) is None:
        return None
    year, change = account.largest_change
    motives = ", then ".join(account.main_motives) or "none of the model's terms"
    return (
        f"The fleet's choice of ground depends most on {motives}. {_knowledge(account)} Allowing for this moves "
        f"the index from spde's by up to {abs(change):.0%}, in {year}."
    )


def _knowledge(account: ChoiceAccount) -> str:
    table, (change, se) = account.by_year, account.preference_change
    first, last = (f"{table['preference'].iloc[row]:z.1f} in {table['year'].iloc[row]}" for row in (0, -1))
    first, last = first.replace("-", "−"), last.replace("-", "−")
    if abs(change) > Z_95 * se:
        way = "rose" if change > 0 else "fell"
        return f"Its preference φ for density that the logbook did not yet show {way} from {first} to {last}."
    if not (table["lower"] * table["upper"] > 0).any():
        return "There is no clear sign that it knew more about density than the logbook shows."
    mean = table["preference"].mean()
    return (
        f"Given the same earlier records, a cell with twice the density was {2**mean:,.1f} times as likely to be "
        f"fished (φ is {mean:z.1f} on average, with no clear change from the first year to the last)."
    )


def choice_blocks(analysis: Analysis) -> list[Block]:
    if (account := choice_account(analysis.fit, analysis.abundance)) is None:
        return []
    from cpue._plots.location_choice import plot_motives, plot_preference
    from cpue._plots.series import plot_index

    spde = {"spde, which ignores the choices": account.by_year.set_index("year")["spde_index"]}
    return [
        Text(str(choice_summary(analysis))),
        Plot(
            "choice-motives",
            plot_motives(account.motives),
            "How strongly each motive separates the cells that a vessel was likely to choose. A value of 0.7 makes "
            "a typical difference of a factor 2 in their chances. Only density beyond the logbook can bias spde.",
        ),
        Plot(
            "choice-preference",
            plot_preference(account.by_year),
            "A cell's chance is proportional to its density to the power φ, once earlier records are allowed for. "
            "The band is a 95% interval. The index's intervals include this uncertainty.",
        ),
        Plot(
            "index-against-spde",
            plot_index(analysis.index, spde, label="location-choice"),
            "The index beside that of the same model without the choices.",
        ),
        Table(
            account.coefficients.drop(columns="motive").set_axis(["Term", "Estimate", "SE"], axis=1),
            "What one unit of each term adds to the log of a cell's chance. Catch rates and effort are on a log "
            "scale. The port is estimated from where trips start. Terms of one motive overlap, so read them together.",
        ),
        *([] if account.held_out is None else [_held_out_table(account.held_out)]),
    ]


def _held_out_table(held: HeldOut) -> Table:
    rows = [
        ("Log-likelihood that other rules add to a choice", f"{held.gain:z.3f}", "0"),
        ("Log-likelihood that a year's own coefficients add to a choice", f"{held.instability:z.3f}", "0"),
        ("Unexplained variation of effort among areas, as a CV", f"{held.excess_cv:,.2f}", "0"),
        ("Choices a year expected beyond the fished ground", f"{held.beyond:,.1f}", "1 or less"),
    ]
    table = pd.DataFrame(rows, columns=["Test", "Value", "If the model is right, about"])
    caption = (
        f"The choice model on held-out years, with {held.choices:,.0f} choices in all. A large value gives a "
        "warning. The tests can miss a problem, since the fitted density has used these choices."
    )
    return Table(table.assign(Value=table["Value"].str.replace("-", "−")), caption)
