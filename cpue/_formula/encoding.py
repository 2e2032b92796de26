"""From terms and records to encoders, and the values at which catchability terms are held."""

from collections.abc import Iterable, Sequence
from itertools import permutations
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from cpue._common.errors import InputError
from cpue._formula.aliasing import independent
from cpue._formula.encoder import Encoder, Matrix
from cpue._formula.factors import indicators, most_common
from cpue._formula.fixed import IMPLIED, FixedTerm
from cpue._formula.formula import check_variables
from cpue._formula.random_terms import RandomTerm, VaryingCoefficient
from cpue._formula.smooth import Smooth, approximation
from cpue._formula.term import Piece, Term
from cpue._formula.values import Values, is_numeric

__all__ = ["Encoder", "check_variables", "encode", "missing_rows", "reference_values"]

_ENCODERS = {"random": RandomTerm, "smooth": Smooth, "varying": VaryingCoefficient}


def encode(terms: Sequence[Term], frame: pd.DataFrame, times: np.ndarray | None = None) -> list[Encoder]:
    """One encoder for each term, coded as R would code `~ factor(year) + terms`.

    Pass all the terms of a predictor together, since a factor's coding depends on the other terms.
    `times` tells apart the records of different fixed time effects, if those are not the years.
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
    _drop_repeated_columns(list(encoders.values()), frame, times)
    _compare_terms(list(encoders.values()))
    return [encoders[position] for position in range(len(terms))]


def _drop_repeated_columns(encoders: list[Encoder], frame: pd.DataFrame, times: np.ndarray | None) -> None:
    """Leave out of smooths and svc() the unpenalized columns that other terms already have.

    `s(x, y)` and `s(x, y, by=year)` both hold a plane, and the year effects hold the mean slope of `svc(soi)`.
    """
    settled = [e for e in encoders if e.term.kind == "fixed" or (e.term.spline and e.term.spline.is_simple)]
    for encoder in sorted((e for e in encoders if e not in settled), key=lambda e: e.term.kind == "varying"):
        term = encoder.term
        if not encoder.fixed_names or (isinstance(encoder, VaryingCoefficient) and not encoder.levels):
            continue
        # A smooth of an annual index alone keeps its line, so that it is refused as confounded with the years.
        steps = np.zeros(len(frame), int)
        if term.spline is None or term.spline.has_by or len(term.pieces) > 1:
            steps = pd.factorize(frame.get("year", steps) if times is None else times)[0]
        blocks = [other.fixed(frame) for other in settled if set(other.term.variables) & set(term.variables)]
        blocks = [indicators(steps, steps.max() + 1), *blocks, encoder.fixed(frame)]
        design = sparse.hstack([sparse.csr_array(_about_mean(block)) for block in blocks], format="csr")
        encoder.keep_fixed(
            independent((design.T @ design).toarray(), design.shape[1] - len(encoder.fixed_names))
        )
        settled.append(encoder)


def _about_mean(block: Matrix) -> Matrix:
    return block - block.mean(axis=0) if isinstance(block, np.ndarray) else block


def _compare_terms(encoders: list[Encoder]) -> None:
    """Refuse a random effect that is given twice, and note where mgcv would join two smooths."""
    for first, second in permutations((e for e in encoders if e.random_names), 2):
        if first.sd_scales.keys() & second.sd_scales.keys():
            raise InputError(
                f"The terms {first.term.label} and {second.term.label} contain the same random effect. "
                "Remove one."
            )
        inner, outer = first.term.spline, second.term.spline
        if inner is None or outer is None:
            continue
        if inner.shared_as is not None and inner.shared_as == outer.shared_as:
            second.notes.append(
                approximation(second.term, f"it does not share its SDs with {first.term.label}")
            )
        same_by = inner.has_by == outer.has_by and (
            not inner.has_by or first.term.pieces[-1] == second.term.pieces[-1]
        )
        if same_by and outer.function != "ti" and set(first.term.pieces) < set(second.term.pieces):
            kept = (
                f"it also contains the curves of {first.term.label}, which mgcv removes. Use ti() to leave "
                "them out"
            )
            second.notes.append(approximation(second.term, kept))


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
        [piece for piece in term.pieces if _is_factor(piece, frame)]
        for term in terms
        if term.kind != "random"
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
