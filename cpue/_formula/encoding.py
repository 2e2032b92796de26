"""From terms and records to encoders, and the values at which catchability terms are held."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from cpue._common.errors import InputError
from cpue._formula.encoder import Encoder, RandomIntercept, VaryingCoefficient
from cpue._formula.factors import most_common
from cpue._formula.fixed import IMPLIED, FixedTerm
from cpue._formula.formula import check_variables
from cpue._formula.smooth import Smooth
from cpue._formula.term import Piece, Term
from cpue._formula.values import Values, is_numeric

__all__ = ["Encoder", "check_variables", "encode", "missing_rows", "reference_values"]

_ENCODERS = {"random": RandomIntercept, "smooth": Smooth, "varying": VaryingCoefficient}


def encode(terms: Sequence[Term], frame: pd.DataFrame) -> list[Encoder]:
    """One encoder for each term, coded as R would code `~ factor(year) + terms`.

    Pass all the terms of a predictor together, since a factor's coding depends on the other terms.
    """
    _check(terms, frame)
    encoders: dict[int, Encoder] = {}
    earlier = list(IMPLIED)
    for position, term in sorted(enumerate(terms), key=lambda entry: len(entry[1].pieces)):
        if term.kind == "fixed":
            encoders[position] = fixed = FixedTerm(term, frame, earlier)
            earlier.append(fixed.signature)
        else:
            encoders[position] = _ENCODERS[term.kind](term, frame)
    return [encoders[position] for position in range(len(terms))]


def missing_rows(terms: Sequence[Term], frame: pd.DataFrame) -> dict[str, np.ndarray]:
    """For each variable of the terms, a mask of the rows that lack it."""
    check_variables(terms, frame.columns)
    return {name: frame[name].isna().to_numpy() for name in _variables(terms)}


def reference_values(terms: Sequence[Term], frame: pd.DataFrame) -> dict[str, Any]:
    """Each variable's mean, or its most common level if it is a factor.

    If no record has the most common levels of interacting factors together, that combination has no
    estimate; each factor then takes its most common level among the records that match those before it.
    """
    _check(terms, frame)
    as_number = {
        name
        for term in terms
        if term.kind != "random"
        for name in term.variables
        if is_numeric(frame[name])  # Those that are also inside factor() are replaced below.
    }
    values = {
        name: float(frame[name].mean()) if name in as_number else most_common(frame[name])
        for name in _variables(terms)
    }
    factors = [
        [piece for piece in term.pieces if _is_factor(piece, frame)] for term in terms if term.kind == "fixed"
    ]
    for pieces in factors:
        for piece in pieces:
            values |= _typical([piece], frame)
    crossed = [pieces for pieces in factors if len(pieces) > 1]
    if not all(_occurs(pieces, values, frame) for pieces in crossed):
        values |= _typical([piece for pieces in crossed for piece in pieces], frame)
    return {name: value.item() if isinstance(value, np.generic) else value for name, value in values.items()}


def _check(terms: Sequence[Term], frame: pd.DataFrame) -> None:
    check_variables(terms, frame.columns)
    if terms and frame.empty:
        raise InputError(
            "There are no records to fit the terms to. Check the filter and the dropped records."
        )


def _variables(terms: Iterable[Term | Piece]) -> list[str]:
    return list(dict.fromkeys(name for term in terms for name in term.variables))


def _is_factor(piece: Piece, frame: pd.DataFrame) -> bool:
    return piece.as_factor or (piece.column is not None and not is_numeric(frame[piece.column]))


def _typical(pieces: Sequence[Piece], frame: pd.DataFrame) -> dict[str, object]:
    """The variables of a record that has the most common level of each piece in turn."""
    names = _variables(pieces)
    if len(pieces) == 1 and pieces[0].column is not None:
        return {names[0]: most_common(frame[names[0]])}
    rows = np.ones(len(frame), bool)
    levels = [Values.learn(piece, piece.label, frame).series(frame) for piece in pieces]
    for column in [*levels, *(frame[name] for name in names)]:
        rows &= (column == most_common(column[rows])).to_numpy(dtype=bool, na_value=False)
    return {name: frame[name].iloc[int(rows.argmax())] for name in names}


def _occurs(pieces: Sequence[Piece], values: dict[str, Any], frame: pd.DataFrame) -> bool:
    rows, reference = np.ones(len(frame), bool), pd.DataFrame([values])
    for piece in pieces:
        levels = Values.learn(piece, piece.label, frame)
        rows &= (levels.series(frame) == levels.series(reference).iloc[0]).to_numpy(
            dtype=bool, na_value=False
        )
    return bool(rows.any())
