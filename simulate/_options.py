"""The options of a simulation study."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, TypeAlias

from cpue._common.options import Machine, same_as, seed_option, topic
from cpue._common.source_types import Names, Numbers, TableSource, stand_in
from cpue._options.model import ModelOptions

if TYPE_CHECKING:
    from cpue import Standardization
else:
    Standardization = stand_in("cpue", "Standardization")

DensitySource: TypeAlias = TableSource | Standardization

_stock = topic("The true stock")
_fleet = topic("The fleet")
_study = topic("The study")


@dataclass(frozen=True, kw_only=True)
class StudyOptions(Machine):
    replicates: int = _study(40, "N", "Logbooks for each preference.", least=1)
    preference: Numbers = _fleet((0, 8), "0,8", "Powers of density that set a cell's chance of being fished.")
    methods: Names | None = _study(
        None,
        "A,B",
        "By default adhoc, binary, cluster-1, cluster-0.1 and spde. There are also nominal, glm, preferential "
        "and location-choice.",
    )
    truth: DensitySource | None = _stock(
        None,
        "FILE",
        "A fit, saved or not, a table of density, or the word patches; by default Matérn fields.",
    )
    shift: Numbers | None = _stock(
        None, "EAST,NORTH", "How many km the stock moves east and north each year."
    )
    contraction: float = _stock(
        0.0, "0-3", "How strongly a declining stock contracts into its densest cells."
    )
    zeros: float = _fleet(0.0, "SHARE", "The share of records with no catch.")
    records: int = _fleet(300, "N", "Records a year.", least=1)
    error_sd: float = _fleet(0.2, "SD", "The SD of a record's error, on the log scale.")
    port: Numbers | None = _fleet(
        None, "LON,LAT[,KM]", "A port. A cell's chance falls by a factor e with every KM (800) from it."
    )
    follow: float = _fleet(0.0, "POWER", "A preference for cells near last year's high catch rates.")
    closure: Numbers | Sequence[Numbers] | None = _fleet(
        None, "W,E,S,N[,FIRST[,LAST]]", "A closed box, and its years. It may be repeated.", repeats=True
    )
    power_growth: float = _fleet(0.0, "RATE", "Unrecorded yearly rise in fishing power, as 0.02.")
    fleet: str | None = _fleet(
        None,
        "NAME|SETTINGS",
        'Vessels that move day by day: a name such as mixed, settings such as "sonar=4,steaming=150", or both.',
    )
    family: str | None = same_as(ModelOptions, "family", topic="The study")
    knots: int = same_as(ModelOptions, "knots", topic="The study")
    access_field: str = same_as(ModelOptions, "access_field", topic="The study")
    assess: bool = _study(False, "", "Assess each index too, and score B/BMSY.")
    seed: int = seed_option(0)


@dataclass(frozen=True, kw_only=True)
class StudyWriting:
    logbooks: bool = topic("Writing")(False, "", "Write every simulated logbook too.")
