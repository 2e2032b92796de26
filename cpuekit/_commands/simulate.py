"""`cpuekit simulate`."""

import logging
from pathlib import Path
from typing import Annotated, Any

import typer


def _option(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text)


def command(
    out: Annotated[Path, _option("DIR", "The folder for the results. An interrupted study resumes from it.")],
    replicates: Annotated[int, _option("N", "Logbooks for each preference.")] = 40,
    preference: Annotated[
        str, _option("0,8", "Powers of density that set a cell's chance of being fished.")
    ] = "0,8",
    methods: Annotated[
        str, _option("A,B", "Any of the default five, and nominal, glm and preferential.")
    ] = "adhoc,binary,cluster-1,cluster-0.1,spde",
    truth: Annotated[
        str | None, _option("FILE", "A saved fit, or a table of density. [default: Matérn fields]")
    ] = None,
    shift: Annotated[str | None, _option("EAST,NORTH", "Km a year by which the stock moves.")] = None,
    contraction: Annotated[
        float, _option("0-3", "How strongly a falling stock gathers in its best cells.")
    ] = 0.0,
    zeros: Annotated[float, _option("SHARE", "The share of records with no catch.")] = 0.0,
    records: Annotated[int, _option("N", "Records a year.")] = 300,
    error_sd: Annotated[float, _option("SD", "The log error of a record.")] = 0.2,
    port: Annotated[
        str | None, _option("LON,LAT[,KM]", "Fishing falls by a factor e with every KM (800) from here.")
    ] = None,
    follow: Annotated[float, _option("POWER", "A preference for last year's good catches.")] = 0.0,
    closure: Annotated[
        list[str] | None, _option("W,E,S,N[,FIRST[,LAST]]", "A closed box, and its years. May be repeated.")
    ] = None,
    power_growth: Annotated[
        float, _option("RATE", "Unrecorded yearly rise in fishing power, as 0.02.")
    ] = 0.0,
    family: Annotated[str | None, _option("NAME", "As in standardize.")] = None,
    knots: Annotated[int, _option("N", "For spde and preferential.")] = 100,
    access_field: Annotated[str, _option("KIND", "For preferential: off, spatial or yearly.")] = "off",
    assess: Annotated[
        bool, typer.Option("--assess", help="Assess each index too, and score B/BMSY.")
    ] = False,
    logbooks: Annotated[bool, typer.Option("--logbooks", help="Write every simulated logbook out.")] = False,
    workers: Annotated[int | None, _option("N", "Processes. [default: every core]")] = None,
    scheduler: Annotated[str | None, _option("ADDRESS", "Run on this Dask cluster.")] = None,
    seed: Annotated[int, _option("N", "The same seed gives the same scores, on any workers.")] = 0,
    no_report: Annotated[bool, typer.Option("--no-report", help="Write the tables alone.")] = False,
) -> None:
    """Score the methods against a known, simulated truth."""
    options = {
        name: value for name, value in locals().items() if name not in ("out", "logbooks", "no_report")
    }
    from cpuekit._output import check_out
    from cpuekit._simulate.api import simulate

    check_out(out)
    log = logging.getLogger("cpuekit")
    try:
        result = simulate(**options, checkpoint=out)
    except KeyboardInterrupt:
        log.info("Interrupted. Run the same command to resume.")
        raise
    result.write(out, report=not no_report, logbooks=logbooks)
    print(result)
    log.info(f"Results are in {out}")
    if not result.converged:
        raise typer.Exit(3)
