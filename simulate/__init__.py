"""Methods and control rules, scored against a known, simulated truth."""

from typing import TYPE_CHECKING

from cpue._common.exports import on_first_use

__all__ = ["ClosedLoopResult", "SimulationResult", "closed_loop", "logbook", "study"]

if TYPE_CHECKING:
    from simulate._closed_loop.api import closed_loop
    from simulate._closed_loop.result import ClosedLoopResult
    from simulate._fishery.api import logbook
    from simulate._study.api import study
    from simulate._study.result import SimulationResult
else:
    __getattr__, __dir__ = on_first_use(
        __name__,
        {
            "logbook": "simulate._fishery.api",
            "study": "simulate._study.api",
            "SimulationResult": "simulate._study.result",
            "closed_loop": "simulate._closed_loop.api",
            "ClosedLoopResult": "simulate._closed_loop.result",
        },
    )
