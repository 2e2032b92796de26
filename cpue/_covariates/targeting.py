"""A factor for what each record was fishing for, from clusters of its species composition or its trip's.

Shares are clustered on the square-root scale, so that the commonest species does not decide everything.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from cpue._common.arguments import parts
from cpue._common.errors import InputError, suggest

MOST_CLUSTERS = 6
_FIT_SAMPLE, _SILHOUETTE_SAMPLE = 20_000, 2_000
# A record with no catch takes the usual cluster of its vessel and month, or else of the first of these groups.
_NEIGHBOURHOODS = (
    ("year", "month", "lon", "lat"),
    ("year", "lon", "lat"),
    ("lon", "lat"),
    ("year", "month"),
    ("year",),
)


@dataclass(frozen=True, eq=False)
class Targeting:
    labels: pd.Series  # each record's cluster; missing where one of its catches is
    composition: pd.DataFrame  # `targeting`, `records`, each species' mean share, and any `trips`
    warnings: tuple[str, ...]


def cluster_targeting(
    records: pd.DataFrame,
    species: str | Sequence[str],
    *,
    by: str | Sequence[str] | None = None,
    headers: Mapping[str, str] | None = None,
    clusters: int | None = None,
    seed: int = 0,
) -> Targeting:
    """Cluster the records by k-means, into 2 to 6 clusters by the best silhouette unless `clusters` is given.

    With `by`, the columns that identify a trip, the trips' total catches are clustered, and each record takes
    its trip's cluster. `headers` gives the input's names for the columns that the records call `catch` and so on.
    """
    names, headers = parts(species), headers or {}
    columns = [_column(records, name, headers, "--targeting") for name in names]
    catches = _catches(records, names, columns)
    vessel = headers.get("vessel", "vessel")
    trip_columns = [_column(records, name, headers, "--targeting-by") for name in parts(by or ())]
    trip, warnings = _trips(records, trip_columns, vessel)
    complete = ~np.isnan(catches).any(axis=1)
    sums = np.column_stack([np.bincount(trip, np.where(complete, column, 0)) for column in catches.T])
    totals = sums.sum(axis=1)
    caught = totals > 0
    shares = sums[caught] / totals[caught, None]
    trip_codes = np.full(len(sums), -1)
    trip_codes[caught] = _cluster(np.sqrt(shares), clusters, seed)
    means = pd.DataFrame(shares, columns=names).groupby(trip_codes[caught]).mean()
    codes = trip_codes[trip]
    empty = complete & (codes < 0)

    if empty.any():
        _fill_from_neighbours(codes, empty, records, vessel)
        warnings.append(
            f"{empty.sum():,} of the records {'are of trips that ' if by else ''}caught none of {', '.join(names)}. "
            "Each takes the most common targeting of the records nearest to it in vessel, place and time."
        )
    if "catch" in columns:
        warnings.append(
            "The targeting clusters use the catch that is being standardized, so they can absorb part of a "
            "real change in abundance and remove it from the index. Compare the index with one fitted "
            "without them."
        )
    levels = _cluster_names(means)
    labels = pd.Series(pd.Categorical.from_codes(codes, levels), index=records.index, name="targeting")
    summary = pd.DataFrame({"targeting": levels, "records": np.bincount(codes[codes >= 0])})
    trips = [pd.Series(np.bincount(trip_codes[caught]), name="trips")] if by else []
    return Targeting(labels, pd.concat([summary, means, *trips], axis=1), tuple(warnings))


def _column(records: pd.DataFrame, name: str, headers: Mapping[str, str], option: str) -> str:
    known = {header: role for role, header in headers.items() if role in records}
    known |= {str(own): str(own) for own in records if own != headers.get("catch")}
    alike = (
        {known[name]} if name in known else {known[own] for own in known if own.casefold() == name.casefold()}
    )
    if len(alike) != 1:
        raise InputError(f"There is no column '{name}' for {option}. {suggest(name, known)}")
    return alike.pop()


def _trips(records: pd.DataFrame, columns: list[str], vessel: str) -> tuple[np.ndarray, list[str]]:
    """Each record's trip by number. A record with no known trip is a trip of its own."""
    if not columns:
        return np.arange(len(records)), []
    trips = records.groupby(list(dict.fromkeys(columns)), observed=True, sort=False)
    trip, warnings = trips.ngroup().fillna(-1).to_numpy(int, copy=True), []
    if (unknown := trip < 0).any():
        trip[unknown] = trip.max() + 1 + np.arange(unknown.sum())
        warnings.append(
            f"{unknown.sum():,} of the records lack a value of {', '.join(columns)}, so each is clustered alone."
        )
    # Trip numbers often start again for each vessel or year.
    for name, most, fault in ((vessel, 1, "several vessels"), ("year", 2, "more than two years")):
        if name in records and (mixed := int((trips[name].nunique() > most).sum())):
            warnings.append(
                f"{mixed:,} of the {trips.ngroups:,} trips given by {', '.join(columns)} have records of {fault}. "
                f"If they are different trips, use --targeting-by {','.join([name, *columns])}."
            )
    return trip, warnings


def _catches(records: pd.DataFrame, names: list[str], columns: list[str]) -> np.ndarray:
    if len(columns) < 2 or len(set(columns)) < len(columns):
        raise InputError("Targeting needs the catches of two or more different species, as in 'ALB_N,YFT_N'.")
    catches = np.empty((len(records), len(names)))
    for position, name in enumerate(names):
        column = records[columns[position]]
        if column.dtype.kind not in "fiu":
            raise InputError(f"The targeting column '{name}' holds text. Name columns of catches.")
        catches[:, position] = values = column.to_numpy(float, na_value=np.nan)
        wrong = (values < 0) | np.isinf(values)
        if wrong.any():
            raise InputError(
                f"The targeting column '{name}' holds {values[wrong][0]:g}, which is not a catch. "
                "Correct it, or leave those records out with --where."
            )
    return catches


def _cluster(points: np.ndarray, clusters: int | None, seed: int) -> np.ndarray:
    """Each point's cluster, numbered from the largest."""
    from sklearn.cluster import KMeans
    from sklearn.metrics import silhouette_score
    from threadpoolctl import threadpool_limits

    # Sorting makes the result independent of the order of the rows, and rounding of the catches' unit.
    points = points.round(9)
    rng = np.random.default_rng(seed)
    sample = points[np.lexsort(points.T)[rng.permutation(len(points))[:_FIT_SAMPLE]]]
    distinct = len(np.unique(sample, axis=0))
    if distinct < 2:
        raise InputError("The records do not differ in species composition, so leave targeting out.")
    if clusters is not None and not 2 <= clusters <= distinct:
        raise InputError(f"The number of targeting clusters must be from 2 to {distinct:,}, not {clusters}.")

    def silhouette(fit: KMeans) -> float:
        labels = fit.labels_[:_SILHOUETTE_SAMPLE]
        defined = 1 < len(set(labels)) < len(labels)
        return silhouette_score(sample[:_SILHOUETTE_SAMPLE], labels) if defined else -1.0

    sizes = [clusters] if clusters else range(2, min(MOST_CLUSTERS, distinct) + 1)
    start = int(rng.integers(2**31))
    with threadpool_limits(1):  # Threads would add the sums in a different order each time.
        best = max(
            (KMeans(size, n_init=10, random_state=start).fit(sample) for size in sizes), key=silhouette
        )
        labels = best.predict(points)
    return np.argsort(np.argsort(-np.bincount(labels), kind="stable"))[labels]


def _fill_from_neighbours(codes: np.ndarray, empty: np.ndarray, records: pd.DataFrame, vessel: str) -> None:
    """Dropping empty records would bias the index, and a level of their own would explain every zero."""
    known, size = codes >= 0, codes.max() + 1
    for keys in ((vessel, "year", "month"), *_NEIGHBOURHOODS):
        waiting = empty & (codes < 0)
        if waiting.any() and all(key in records for key in keys):
            group = records.groupby(list(keys), observed=True, dropna=False, sort=False).ngroup().to_numpy()
            votes = np.bincount(group[known] * size + codes[known], minlength=(group.max() + 1) * size)
            votes = votes.reshape(-1, size)[group[waiting]]
            codes[waiting] = np.where(votes.any(axis=1), votes.argmax(axis=1), -1)
    codes[empty & (codes < 0)] = 0


def _cluster_names(means: pd.DataFrame) -> list[str]:
    """Each cluster's leading species, those with a quarter or more of its catch, numbered if names repeat."""
    names = []
    for _, shares in means.round(9).iterrows():
        ranked = shares.sort_values(ascending=False, kind="stable")
        names.append("+".join(ranked.index[: max(1, int((ranked >= 0.25).sum()))]))
    return [
        f"{name} {names[: position + 1].count(name)}" if names.count(name) > 1 else name
        for position, name in enumerate(names)
    ]
