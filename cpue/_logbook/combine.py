"""Several logbooks as one, for a joint index."""

import numpy as np
import pandas as pd
from pandas.api.types import union_categoricals

from cpue._common.errors import InputError
from cpue._common.tables.cells import number_text
from cpue._common.tables.meanings import COUNTS
from cpue._common.tables.names import TONNES_PER_UNIT, fold, split_unit
from cpue._common.tables.text import categorical
from cpue._common.wording import listed, quoted
from cpue._formula.parser import parse
from cpue._formula.tree import Node
from cpue._logbook.records import FileRecords, constant_text, frame_of

_UNIT_KINDS = {
    **dict.fromkeys(TONNES_PER_UNIT, "weight"),
    **dict.fromkeys(COUNTS, "number"),
    **dict.fromkeys(("h", "hr", "hrs", "hours", "fishinghours", "hoursfished"), "hours"),
    **dict.fromkeys(("d", "day", "days", "fishingdays", "daysfished"), "days"),
    **dict.fromkeys(("min", "minutes"), "minutes"),
    **dict.fromkeys(("hauls", "sets", "tows"), "hauls"),
    **{unit: unit for unit in ("hooks", "hhooks", "1000hooks", "km2")},
}


def combine(files: list[FileRecords], labels: list[str]) -> FileRecords:
    """Stack the files, whose `labels` are distinct. Columns are matched by role, and otherwise by name."""
    if all(any(axis in file.records for file in files) for axis in ("lon", "x")):
        raise InputError(
            "Some logbooks have longitudes and latitudes, and others x and y. Give all in one form."
        )
    if len(placeless := [file for file in files if not {"lon", "x"} & set(file.records)]) % len(files):
        raise InputError(
            f"{placeless[0].source} has no positions, and another logbook has. Name them with --lon and --lat "
            "or with --square, or leave them out of all the files."
        )
    warnings = [warning for file in files for warning in file.warnings]
    frames = [_in_common_terms(file, label) for file, label in zip(files, labels, strict=True)]
    warnings += _convert_catches(files, frames) + _unlike_units(files)
    headers = {old: new for file in files for old, new in file.headers.items()}
    headers |= {file.columns["vessel"]: "vessel" for file in files if "vessel" in file.columns}
    spelling: dict[str, str] = {}
    for frame in frames:
        for name in [name for name in frame if name not in spelling.values()]:
            common = spelling.setdefault(fold(name), name)
            if common not in frame:
                frame[common], headers[name] = frame.pop(name), common
    names = list(dict.fromkeys(name for frame in frames for name in frame))
    records = frame_of({name: _stack(name, frames) for name in names})
    dropped = [file.dropped.assign(file=label) for file, label in zip(files, labels, strict=True)]
    roles = dict.fromkeys(role for file in files for role in file.columns)
    columns = {
        role: " / ".join(dict.fromkeys(file.columns[role] for file in files if role in file.columns))
        for role in roles
    }
    columns |= {role: role for role in ("vessel", "fleet") if role in records}
    no_month = next((file.no_month for file in files if file.no_month), "")
    source = listed(file.source for file in files)
    within = [
        file.within_hauls.assign(file=label)
        for file, label in zip(files, labels, strict=True)
        if file.within_hauls is not None
    ]
    return FileRecords(
        source,
        records,
        pd.concat(dropped, ignore_index=True),
        columns,
        warnings,
        [text for file in files for text in file.layouts],
        no_month,
        {old: new for old, new in headers.items() if old not in records},
        files[0].advice if all(file.advice == files[0].advice for file in files) else {},
        pd.concat(within, ignore_index=True) if len(within) == len(files) else None,
    )


def _in_common_terms(file: FileRecords, label: str) -> dict[str, pd.Series]:
    frame = dict(file.records.items())
    frame["file"] = pd.Series(constant_text(label, len(file.records)))
    fleet = frame.get("fleet", frame["file"])
    if fleet.isna().any():
        fleet = fleet.astype(object).fillna(label).astype("category")
    frame["fleet"] = fleet
    if "vessel" in file.columns:
        vessel = frame.pop(file.columns["vessel"])
        width = len(vessel.cat.categories)
        pairs = np.where(vessel.isna(), np.nan, fleet.cat.codes.astype(int) * width + vessel.cat.codes)
        codes, found = pd.factorize(pairs)
        names = [
            f"{fleet.cat.categories[p // width]}:{vessel.cat.categories[p % width]}"
            for p in found.astype(int)
        ]
        frame["vessel"] = pd.Series(categorical(codes, names))
    return frame


def _catch_unit(file: FileRecords) -> str:
    """The unit in the header of the catch, or in all headers of a sum. Other arithmetic may change the unit."""
    text = file.columns["catch"]
    if text in file.records or text in file.headers:
        return split_unit(text)[1]
    units = {split_unit(part.name)[1] if part.kind == "column" else "" for part in _addends(parse(text))}
    return units.pop() if len(units) == 1 else ""


def _addends(tree: Node) -> list[Node]:
    is_sum = tree.has_operator("+", "-")
    return [part for child in tree.children for part in _addends(child)] if is_sum else [tree]


def _convert_catches(files: list[FileRecords], frames: list[dict[str, pd.Series]]) -> list[str]:
    """Bring catches to the first stated unit, where headers such as `catch (kg)` state them."""
    units = [_catch_unit(file) for file in files]
    stated = [unit for unit in units if unit in TONNES_PER_UNIT]
    notes = []
    for file, frame, unit in zip(files, frames, units, strict=True):
        if unit in TONNES_PER_UNIT and TONNES_PER_UNIT[unit] != TONNES_PER_UNIT[stated[0]]:
            frame["catch"] = frame["catch"] * TONNES_PER_UNIT[unit] / TONNES_PER_UNIT[stated[0]]
            notes.append(f"{file.source}: catches were converted from {unit} to {stated[0]}.")
    return notes


def _unlike_units(files: list[FileRecords]) -> list[str]:
    """A warning for the catch or the effort, if the headers state units that are not converted."""
    warnings = []
    for role in ("catch", "effort"):
        headers = dict.fromkeys(file.columns[role] for file in files)
        kinds = {_UNIT_KINDS.get(name) or _UNIT_KINDS.get(unit) for name, unit in map(split_unit, headers)}
        if len(kinds - {None}) > 1:
            warnings.append(
                f"The logbooks give the {role} in different units ({listed(map(quoted, headers))}), which were not "
                f"converted. Convert them with arithmetic in --{role}, or put fleet in --covariates."
            )
    return warnings


def _stack(name: str, frames: list[dict[str, pd.Series]]) -> pd.Categorical | np.ndarray:
    dtypes = [frame[name].dtype for frame in frames if name in frame]
    parts = [frame.get(name, pd.Series(np.nan, frame["line"].index)) for frame in frames]
    if not any(isinstance(dtype, pd.CategoricalDtype) for dtype in dtypes):
        return np.concatenate([part.to_numpy().astype(dtypes[0]) for part in parts])
    coded = [pd.factorize(part) for part in parts]
    texts = [
        categorical(codes, [v if isinstance(v, str) else number_text(float(v)) for v in found])
        for codes, found in coded
    ]
    return union_categoricals(texts, sort_categories=True)
