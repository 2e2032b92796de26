"""ICES DATRAS exchange files: the hauls (HH), and the numbers at length of each species in them (HL)."""

import os
from dataclasses import replace

import numpy as np
import pandas as pd

from cpue._common.errors import InputError
from cpue._common.tables.options import ReadOptions, Source
from cpue._common.tables.sources import split_part
from cpue._common.tables.table import Table, read_table
from cpue._common.wording import counted, listed, on_lines
from cpue._logbook.file_options import FileOptions
from cpue._logbook.formats.columns import as_names, column
from cpue._logbook.hauls import rows_of_species
from cpue._logbook.keys import describe_key, first_rows, key_codes, key_text
from cpue._logbook.rows import FileRows, MissingOptions

_KIND = "a DATRAS exchange file"
_MISSING = ("-9",)
# Each field's name in exchange files, and its other names in other versions and in the web services
_FIELDS = {
    "RecordType": ("RecordHeader",),
    "Ship": ("Platform",),
    "StNo": ("StationName",),
    "HaulNo": ("HaulNumber",),
    "HaulDur": ("HaulDuration",),
    "HaulVal": ("HaulValidity",),
    "ShootLat": ("ShootLatitude",),
    "ShootLong": ("ShootLongitude",),
    "StdSpecRecCode": ("StandardSpeciesCode",),
    "BySpecRecCode": ("BycSpecRecCode", "BycatchSpeciesCode"),
    "ValidAphiaID": ("Valid_Aphia", "AphiaID"),
    "SpecCode": ("SpeciesCode",),
    "SpecVal": ("SpeciesValidity",),
    "Sex": ("SpeciesSex",),
    "CatIdentifier": ("SpeciesCategory",),
    "TotalNo": ("TotalNumber",),
    "SubFactor": ("SubsamplingFactor",),
    "CatCatchWgt": ("SpeciesCategoryWeight",),
    "HLNoAtLngt": ("NumberAtLength",),
}
_HAUL = ("Survey", "Year", "Quarter", "Country", "Ship", "Gear", "StNo", "HaulNo")
_NAMES = ("StNo", "StationName", "HydroStNo", "HydrographicStationID", "Stratum", "DepthStratum")
_CATCHES = ("HLNoAtLngt", "TotalNo", "CatCatchWgt")
_NEEDED_OF_CATCHES = ("SpecVal", "SubFactor", "HLNoAtLngt", "TotalNo")
_ALL_BYCATCH_RECORDED = (1, 2, 6)


def _find(table: Table, field: str) -> str | None:
    return column(table, field, *_FIELDS.get(field, ()))


def _require(table: Table, field: str) -> str:
    if (found := _find(table, field)) is None:
        raise InputError(
            f"{table.source} is {_KIND}, but has no column {field}. Download the complete file again."
        )
    return found


def _numbers(table: Table, field: str) -> np.ndarray:
    return table.numbers(found) if (found := _find(table, field)) else np.full(len(table), np.nan)


def is_datras(table: Table, options: FileOptions) -> bool:
    """Hauls to which the user has added a column of catches are an ordinary logbook."""
    if not all(_find(table, field) for field in ("RecordType", "HaulNo", "HaulDur", "ShootLat")):
        return False
    if _find(table, "HLNoAtLngt"):  # hauls and lengths that the user has merged
        return False
    catch = options.named.get("catch")
    own_catch = table.find("catch") if catch is None else not any(name in catch for name in _CATCHES)
    return options.species is not None or not own_catch


def read_datras(source: Source, options: FileOptions) -> tuple[FileRows, FileOptions]:
    """A row for each haul, with the species' HLNoAtLngt, TotalNo and CatCatchWgt summed over the haul."""
    text = replace(options.text, missing=(*options.text.missing, *_MISSING))
    hauls = read_table(source, wanted=[["HaulDur", *_FIELDS["HaulDur"]]], options=text)
    lengths, options = _read_lengths(source, hauls, options, text)
    for field in _NEEDED_OF_CATCHES:
        _require(lengths, field)
    chosen = _chosen_rows(lengths, options)
    fields = [field for field in _HAUL if _find(hauls, field) and _find(lengths, field)]
    keys = [[_require(table, field) for field in fields] for table in (hauls, lengths)]
    own, theirs = key_codes((hauls, keys[0]), (lengths, keys[1]), blank_matches=True)
    first = first_rows(own, max(own.max(), theirs.max()) + 1)
    haul, repeated = first[theirs], np.bincount(own)[own] > 1
    if (lost := chosen & (haul < 0)).any():
        hauls.warnings.append(
            f"{lengths.source}: the catches on {on_lines(lengths.lines[lost])} belong to no haul of the HH "
            f"records, and were left out (the first has {describe_key(lengths, keys[1], lost.argmax())})."
        )
    hauls.warnings.extend(warning for warning in lengths.warnings if warning not in hauls.warnings)
    listed_any = np.isin(np.arange(len(hauls)), haul)
    chosen &= haul >= 0
    species, haul = lengths.take(np.flatnonzero(chosen)), haul[chosen]
    present = np.isin(np.arange(len(hauls)), haul)
    invalid = np.isin(np.arange(len(hauls)), haul[_numbers(species, "SpecVal") == 0])

    kind = hauls.text(_require(hauls, "DataType"))
    # Under the data type C, numbers and weights were raised to an hour of towing.
    scale = np.where(kind == "C", _numbers(hauls, "HaulDur") / 60, np.where(pd.isna(kind), np.nan, 1))
    catches = {
        name: np.where(present, totals * scale, 0.0)
        for name, totals in _haul_totals(species, haul, len(hauls)).items()
    }
    standard, bycatch = _numbers(hauls, "StdSpecRecCode"), _numbers(hauls, "BySpecRecCode")
    roles = {
        "catch": "HLNoAtLngt",
        "effort": f"{_require(hauls, 'HaulDur')} / 60",
        "lon": _require(hauls, "ShootLong"),
        "lat": _require(hauls, "ShootLat"),
        "vessel": _require(hauls, "Ship"),
    }
    note = f"{_KIND}, with each haul's catch of {options.species} from the HL records, and effort in hours"
    rows = (
        FileRows(as_names(hauls, *_NAMES).with_columns(catches), roles, notes=(note,))
        .excluding("invalid haul (HaulVal I)", hauls.text(_require(hauls, "HaulVal")) == "I")
        .excluding("haul given twice", repeated)
        .excluding("invalid record of the species (SpecVal 0)", invalid)
        .excluding("no species recorded (StdSpecRecCode 0)", ~present & (standard == 0) & (bycatch == 0))
    )
    zeros = ~present & ~np.any([one.rows for one in rows.unusable], axis=0) & (_numbers(hauls, "HaulDur") > 0)
    for name, values in catches.items():
        rows = rows.excluding(f"species caught, but no {name}", np.isnan(values), frozenset({name}))
    partial = (standard != 1) | ~np.isin(bycatch, _ALL_BYCATCH_RECORDED)
    for doubtful, why in (
        (zeros & ~listed_any, "no HL record of any species"),
        (zeros & listed_any & partial, "only some species recorded (see StdSpecRecCode and BySpecRecCode)"),
    ):
        if doubtful.any():
            hauls.warnings.append(
                f"{hauls.source}: the catch was taken as zero in {counted(doubtful.sum(), 'haul')} with {why}, on "
                f"{on_lines(hauls.lines[doubtful])}. If the species was not looked for, exclude them with --where."
            )
    return rows, replace(options, haul=None, species=None, text=text)


def _read_lengths(
    source: Source, hauls: Table, options: FileOptions, text: ReadOptions
) -> tuple[Table, FileOptions]:
    """The HL records, from a joined table or else from the same file; and the options without that join."""
    wanted = [["HLNoAtLngt", *_FIELDS["HLNoAtLngt"]]]
    for join in options.joins:
        if _find(table := read_table(join.source, wanted=wanted, options=text), "SpecVal"):
            return table, replace(options, joins=tuple(one for one in options.joins if one is not join))
    try:
        if isinstance(source, str | os.PathLike):
            return read_table(f"{split_part(source)[0]}#HL", wanted=wanted, options=text), options
    except InputError as error:
        if "has no table" not in str(error):
            raise
    raise InputError(
        f"{hauls.source} has the hauls (HH) of {_KIND}, but not their catches. Download the HL records too, "
        "and give them with --join if they are in another file."
    )


def _chosen_rows(lengths: Table, options: FileOptions) -> np.ndarray:
    aphia = _find(lengths, "ValidAphiaID")
    if options.species is None:
        name = aphia or _require(lengths, "SpecCode")
        ranked = list(pd.Series(key_text(lengths, name)).value_counts().index) or ["CODE"]
        raise MissingOptions(
            f"{lengths.source} is {_KIND}. Choose the species, as in --species {name}={ranked[0]}. Those with "
            f"the most records are {listed(ranked)}.",
            {"species": f"{name}={ranked[0]}"},
        )
    name, chosen = rows_of_species(lengths, options.species)
    if aphia and name == _find(lengths, "SpecCode"):  # countries code one species by TSN or by WoRMS
        codes = lengths.names(aphia).codes
        chosen = chosen | np.isin(codes, codes[chosen & (codes >= 0)])
    elif name == _find(lengths, "SpecCode") and (types := column(lengths, "SpecCodeType", "SpeciesCodeType")):
        used = lengths.names(types).categories
        if len(used) > 1:
            lengths.warnings.append(
                f"{lengths.source} codes species in several systems ({listed(used)}). Give the species' code in "
                f"each, as in --species {name}=164712,126436, or the hauls that use another count as zeros."
            )
    return chosen.copy()


def _haul_totals(species: Table, haul: np.ndarray, count: int) -> dict[str, np.ndarray]:
    """TotalNo and CatCatchWgt are repeated on each length of a category, and a weight on each sex too."""
    frame = pd.DataFrame({"haul": haul})
    for field in ("SpecCode", "CatIdentifier", "Sex"):
        frame[field] = species.names(found).codes if (found := _find(species, field)) else 0
    frame["raised"] = _numbers(species, "HLNoAtLngt") * np.nan_to_num(_numbers(species, "SubFactor"), nan=1)
    frame["number"], frame["weight"] = _numbers(species, "TotalNo"), _numbers(species, "CatCatchWgt")
    category = ["haul", "SpecCode", "CatIdentifier"]
    groups = frame.groupby([*category, "Sex"])
    stated, raised = groups["number"].first(), groups["raised"].sum(min_count=1)
    weights = frame.drop_duplicates([*category, "weight"]).groupby(category)["weight"].sum(min_count=1)
    totals = {"HLNoAtLngt": raised.fillna(stated), "TotalNo": stated.fillna(raised), "CatCatchWgt": weights}
    return {
        name: np.bincount(values.index.get_level_values("haul").to_numpy(int), values.to_numpy(float), count)
        for name, values in totals.items()
    }
