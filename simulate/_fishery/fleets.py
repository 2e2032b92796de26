"""The named fleets that move day by day.

They are the test of `--method location-choice`, and were fixed before it was written. Do not change one to suit it.
"""

from dataclasses import dataclass

from simulate._fishery.sampling import Closure, Port
from simulate._fishery.voyages import Skippers

GROUND = (145.0, 165.0, 35.0, 45.0, 0.5)  # west, east, south, north, and the size of a cell
YEARS = range(2008, 2020)


@dataclass(frozen=True)
class NamedFleet:
    skippers: Skippers
    following: float = 0.0
    port: Port | None = None
    closures: tuple[Closure, ...] = ()


_PORT = Port((145.0, 43.0), 800.0)

FLEETS = {
    "memory": NamedFleet(Skippers(steaming=200), following=6),
    "sharing": NamedFleet(Skippers(sharing=6, steaming=200)),
    "sonar": NamedFleet(Skippers(sonar=5, steaming=200)),
    "free-sonar": NamedFleet(Skippers(sonar=5)),
    "improving-sonar": NamedFleet(Skippers(sonar=0, last_sonar=8, steaming=200)),
    "mixed": NamedFleet(
        Skippers(sonar=1, last_sonar=5, sharing=3, steaming=200),
        following=3,
        port=_PORT,
        closures=(Closure(149, 154, 38, 45, 2014),),
    ),
    # The choices of the fleets below are not a logit in the terms of location-choice.
    "noisy-sonar": NamedFleet(Skippers(sonar=5, noise=0.4, steaming=200)),
    "staying": NamedFleet(Skippers(stay=0.8, steaming=200)),
    "growing-ground": NamedFleet(
        Skippers(sonar=3, steaming=200, ground=700, last_ground=1800), following=2, port=_PORT
    ),
}
