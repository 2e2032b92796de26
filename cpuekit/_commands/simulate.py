"""`cpuekit simulate`."""

import logging
from pathlib import Path
from typing import Annotated

import typer

from cpuekit._commands import model_options as model
from cpuekit._commands import options
from cpuekit._commands.options import option
from cpuekit._commands.running import checked_out, finish, options_for


def command(
    out: Annotated[Path, option("DIR", "The folder for the results. An interrupted study resumes from it.")],
    replicates: Annotated[int, option("N", "Logbooks for each preference.")] = 40,
    preference: Annotated[
        str, option("0,8", "Powers of density that set a cell's chance of being fished.")
    ] = "0,8",
    methods: Annotated[
        str, option("A,B", "Any of the default five, and nominal, glm and preferential.")
    ] = "adhoc,binary,cluster-1,cluster-0.1,spde",
    truth: Annotated[
        str | None, option("FILE", "A saved fit, or a table of density. [default: Matérn fields]")
    ] = None,
    shift: Annotated[str | None, option("EAST,NORTH", "Km a year by which the stock moves.")] = None,
    contraction: Annotated[
        float, option("0-3", "How strongly a falling stock gathers in its best cells.")
    ] = 0.0,
    zeros: Annotated[float, option("SHARE", "The share of records with no catch.")] = 0.0,
    records: Annotated[int, option("N", "Records a year.")] = 300,
    error_sd: Annotated[float, option("SD", "The log error of a record.")] = 0.2,
    port: Annotated[
        str | None, option("LON,LAT[,KM]", "Fishing falls by a factor e with every KM (800) from here.")
    ] = None,
    follow: Annotated[float, option("POWER", "A preference for last year's good catches.")] = 0.0,
    closure: Annotated[
        list[str] | None, option("W,E,S,N[,FIRST[,LAST]]", "A closed box, and its years. May be repeated.")
    ] = None,
    power_growth: Annotated[float, option("RATE", "Unrecorded yearly rise in fishing power, as 0.02.")] = 0.0,
    family: model.Family = None,
    knots: model.Knots = 100,
    access_field: model.AccessField = "off",
    assess: Annotated[
        bool, typer.Option("--assess", help="Assess each index too, and score B/BMSY.")
    ] = False,
    logbooks: Annotated[bool, typer.Option("--logbooks", help="Write every simulated logbook out.")] = False,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    seed: options.Seed = 0,
    no_report: options.NoReport = False,
) -> None:
    """Score the methods against a known, simulated truth."""
    given = {**locals(), "checkpoint": out}
    from simulate._study.api import simulate

    checked_out(out)
    try:
        result = simulate(**options_for(simulate, given))
    except KeyboardInterrupt:
        logging.getLogger("cpuekit").info("Interrupted. Run the same command to resume.")
        raise
    result.write(out, report=not no_report, logbooks=logbooks)
    finish(result, out)
