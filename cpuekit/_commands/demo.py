"""`cpuekit demo`."""

import logging
from pathlib import Path

import typer

from cpuekit._commands import model_options as model


def command(
    out: model.Out = Path("cpuekit-demo"), seed: model.Seed = 1, no_report: model.NoReport = False
) -> None:
    """From a simulated saury logbook to stock status."""
    from cpuekit._demo import run_demo

    demo = run_demo(out, seed=seed, report=not no_report)
    print("\n\n".join(demo.finding))
    logging.getLogger("cpuekit").info(f"Results are in {out}" if no_report else f"Open {out / 'report.html'}")
    if not demo.converged:
        raise typer.Exit(3)
