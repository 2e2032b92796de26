"""`cpuekit demo`."""

import logging
from pathlib import Path

import typer

from cpuekit._commands import options
from cpuekit._commands.running import NOT_CONVERGED, show


def command(
    out: options.Out = Path("cpuekit-demo"), seed: options.Seed = 1, no_report: options.NoReport = False
) -> None:
    """Take a simulated saury logbook to stock status."""
    from cpuekit._demo import run_demo

    demo = run_demo(out, seed=seed, report=not no_report)
    show("\n\n".join(demo.finding))
    logging.getLogger("cpuekit").info(f"Results are in {out}" if no_report else f"Open {out / 'report.html'}")
    if not demo.converged:
        raise typer.Exit(NOT_CONVERGED)
