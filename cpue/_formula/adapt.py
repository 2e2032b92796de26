"""From a formula as the user wrote it, perhaps pasted whole from R, to the terms that the model adds."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from cpue._common.errors import InputError
from cpue._common.tables.names import fold
from cpue._common.wording import listed
from cpue._formula.formula import about, summands, terms_in
from cpue._formula.names import with_own_names
from cpue._formula.parser import parse
from cpue._formula.response import check_response
from cpue._formula.term import Piece, Term
from cpue._formula.tree import Node, number
from cpue._formula.values import Values, is_numeric

_YEAR_AS_FACTOR = dict.fromkeys(("fyear", "yearf", "year_factor", "factor_year"), "year")  # made in R scripts
_POSITIONS = {"lon", "lat", "x", "y", "easting", "northing"}
_NAMES_A_TIME = re.compile("year|yr|yy|yq|ym|time|step|season|quarter|qtr|month|年|년|연도")


@dataclass(frozen=True)
class Context:
    """What a formula must agree with.

    `headers` gives the column that each of the file's own headers became. `provided` names the variables
    that are added to the records later, and `in_files` those of other files, whose names match in any
    case. `season` is "quarter" or "month" if that is the time step, and the records then have that column.
    """

    records: pd.DataFrame
    headers: Mapping[str, str] = field(default_factory=dict)
    provided: Collection[str] = ()
    in_files: Collection[str] = ()
    family: str = "auto"
    season: str | None = None
    time_effects: str = "year"


def adapt_formula(text: str | None, context: Context, *, held: bool = False) -> tuple[str | None, list[str]]:
    """The formula in the records' own names, without its response, offset and year term; and warnings.

    `held` says that its terms are catchability, which the index holds at reference values.
    """
    if not isinstance(text, str) or not text.strip():
        return text, []
    with about(text):
        typed = parse(text)
        offered = {name.casefold() for name in context.in_files}
        columns = [*context.records.columns, *context.provided]
        columns += [name for name in typed.variables if name.casefold() in offered]
        tree = with_own_names(typed, columns, context.headers)
        response = None
        if whole := tree.operators == ("~",) or (tree.kind, tree.name) == ("prefix", "~"):
            response, tree = tree.children[0] if tree.operators else None, tree.children[-1]
            tree = with_own_names(tree, columns, {**_YEAR_AS_FACTOR, **context.headers})
        parts = summands(tree)
        offsets = [part for part in parts if part.is_call("offset")]
        notes = check_response(response, offsets, context.records, context.family)
        kept = [
            part.rewritten(lambda n: _with_slope(n, context.records)) for part in parts if part not in offsets
        ]
        terms = terms_in(Node("infix", "", (number("1"), number("1"), *kept), ("+",) * (len(kept) + 1)))
        labels = [term.label for term in terms]
        added = _without_time_effects(terms, context, whole)
    if response is not None and len(added) == len(terms):
        notes.append("The formula has no year term. The model adds its own, which gives the index.")
    if whole:
        notes += _differences_from_r(added, context.records)
    new = [term for term in added if whole or (term.spline and not term.spline.is_simple)]
    if held and (
        placed := [term.label for term in new if term.kind != "random" and _POSITIONS & {*term.variables}]
    ):
        notes.append(
            f"The index holds {listed(placed)} at one position, as it does all catchability terms. "
            "To sum a pattern of density over the grid, put the term in --density."
        )
    unchanged = not whole and kept == summands(typed) and [term.label for term in added] == labels
    return text if unchanged else " + ".join(term.label for term in added), notes


def _with_slope(node: Node, records: pd.DataFrame) -> Node:
    """In mgcv's `s(vessel, depth, bs="re")`, a number beside the group is a slope."""
    if not node.is_call("s") or Node("named", "bs", (Node("text", "re"),)) not in node.children:
        return node
    variables = [child for child in node.children if child.kind != "named"]

    def is_number(tree: Node) -> bool:
        if tree.kind != "column":
            return not tree.is_call("factor", "as.factor", "cut")
        is_time = tree.name in ("year", "quarter", "month")
        return not is_time and (tree.name not in records or is_numeric(records[tree.name]))

    slopes = [tree for tree in variables if is_number(tree)]
    if len(variables) < 2 or not slopes:
        return node
    if len(slopes) > 1:
        raise InputError(f"In {node}, put factor() around each variable that makes the groups.")
    others = tuple(child for child in node.children if child != slopes[0])
    return replace(node, children=(*others, Node("named", "by", (slopes[0],))))


def _without_time_effects(terms: tuple[Term, ...], context: Context, whole: bool) -> list[Term]:
    """The model has its own time effects. A term that repeats them is removed, and one that differs is refused."""
    years: set[Piece] = set()
    kept = []
    for term in terms:
        step = _time_step_of(term, context.records, whole)
        own, random = context.season or "year", context.time_effects not in ("year", "step")
        if step is None:
            kept.append(term)
        elif term.kind == "random":
            # Beside fixed years, a random effect of each step is an ordinary term.
            if whole and step == "year" and not random:
                raise InputError(
                    f"{term.label} makes the years random. Add --time-effects iid, or write factor(year)."
                )
            kept += [] if step == own and context.time_effects == "iid" else [term]
        elif random:
            raise InputError(
                f"{term.label} is a fixed effect of time, but --time-effects is {context.time_effects}. "
                "Remove the term, or that option."
            )
        elif step == "year":
            years.update(term.pieces if len(term.pieces) == 1 else ())
        elif step != own or context.time_effects != "step":
            if len(term.pieces) == 1:
                raise InputError(
                    f"{term.label} is an effect for each {step} of each year. "
                    f"Add --time-step {step} --time-effects step."
                )
            kept.append(term)
    if context.season and context.time_effects == "step":
        season = Piece("", Node("column", context.season), as_factor=True)
        kept = [term for term in kept if (term.kind, term.pieces) != ("fixed", (season,))]
    # The column that stood for the year effects is a factor in their interactions too.
    return [
        replace(
            term, label=":".join("factor(year)" if piece in years else piece.label for piece in term.pieces)
        )
        if term.kind == "fixed"
        else term
        for term in kept
    ]


def _time_step_of(term: Term, records: pd.DataFrame, whole: bool) -> str | None:
    """The time step, if the term has one level for each year, or each quarter or month of each year."""
    named = all(name in records and _NAMES_A_TIME.search(fold(name)) for name in term.variables)
    if term.kind not in ("fixed", "random") or term.slopes or not named:
        return None
    if "year" not in term.variables and (
        records["year"].nunique() < 2 or {*term.variables} <= {"quarter", "month"}
    ):
        return None
    records = records[[name for name in records if name in (*term.variables, "year", "quarter", "month")]]
    records = records.drop_duplicates().dropna(subset=list(term.variables))
    if records.empty:
        return None
    levels = []
    for piece in term.pieces:
        values = Values.learn(piece, term.label, records).series(records)
        # In R the year is often made a factor before the formula is written.
        is_level = (
            piece.as_factor or term.kind == "random" or (whole and piece.is_plain and len(term.pieces) == 1)
        )
        if piece.expansion or (is_numeric(values) and not is_level):
            return None
        levels.append(pd.factorize(values)[0])
    seasons = {"year": 0, "quarter": records.get("quarter"), "month": records.get("month")}
    if seasons["quarter"] is None and "month" in records:
        seasons["quarter"] = (records["month"] - 1) // 3
    for step, season in seasons.items():
        if season is not None:
            times = [records["year"].to_numpy(), pd.factorize(pd.Series(season, records.index))[0]]
            if len({len(np.unique(keys, axis=1).T) for keys in (levels, times, levels + times)}) == 1:
                return step
    return None


def _differences_from_r(terms: list[Term], records: pd.DataFrame) -> list[str]:
    notes = []
    simple = [term for term in terms if term.spline and term.spline.is_simple]
    calls = {term.label: parse(term.label).children for term in simple}
    unstated = [label for label in calls if ("named", "bs") not in [(n.kind, n.name) for n in calls[label]]]
    if unstated:
        notes.append(
            f"A cubic regression spline approximates mgcv's default basis in {listed(unstated)}. "
            'Add bs="tp" for its thin-plate spline.'
        )
    for term in simple:
        if term.spline and term.spline.margins[0].basis == "cc":
            notes.append(
                f"The term {term.label} only approximates mgcv's: its knots are even over the whole cycle, "
                "where mgcv's cycle is the range of the records."
            )
    plain = {
        piece.column for term in terms if term.kind == "fixed" for piece in term.pieces if piece.is_plain
    }
    for name in ("month", "quarter"):
        if name in plain and name in records and is_numeric(records[name]):
            notes.append(
                f"The formula takes {name} as a number. If it was a factor in R, write factor({name})."
            )
    return notes
