"""The LOGBOOK argument and the reading options, shared by every command that takes a logbook."""

import functools
import inspect
from collections.abc import Callable
from typing import Annotated, Any

import typer

_PER_FILE = {
    "catch": (
        "COLUMN",
        'Column of catches, or arithmetic such as "kg / 1000". Usual names are found without it.',
    ),
    "effort": ("COLUMN", "Column of effort, or 1 if each record is one unit."),
    "year": ("COLUMN", "Column of years."),
    "month": ("COLUMN", "Column of months."),
    "date": ("COLUMN", "Column of dates, for the year and month."),
    "lon": ("COLUMN", "Column of longitudes."),
    "lat": ("COLUMN", "Column of latitudes."),
    "x": ("COLUMN", "Column of projected eastings, in km."),
    "y": ("COLUMN", "Column of projected northings, in km."),
    "vessel": ("COLUMN", "Column of vessels."),
    "fleet": ("NAME", "The fleet's name or column. With several logbooks, the file's name by default."),
    "cell": ("DEG", "Positions stand for cells of this size."),
    "corner": ("sw|se|nw|ne|centre", "The point of the cell that positions give; the centre by default."),
    "encoding": ("NAME", "Code page of the file, such as cp932, if it is not detected."),
    "decimal": ("point|comma", "The decimal mark, if 1,234 could be read either way."),
    "date_order": ("dmy|mdy|ymd", "The order in dates, if 01/02/2024 could be read either way."),
}
_SHARED = {
    "year_start": (int, "MONTH", "Month in which the fishing year starts."),
    "where": (str, "CONDITION", 'Keep these records, as in "lat < -5 and year >= 2000".'),
    "months": (str, "LIST", "Keep these months, as in 8-11 or 5,6,9."),
    "box": (str, "W,S,E,N", "Keep the positions in this box, which may cross 180 degrees."),
    "polygon": (str, "FILE", "Keep the positions inside the polygons of this file."),
    "min_vessel_years": (int, "N", "Keep the vessels that fished in at least N years."),
    "min_vessel_records": (int, "N", "Keep the vessels with at least N records."),
}
_LOGBOOK_HELP = (
    "CSV, workbook, Parquet or an archive; FILE#NAME picks a sheet. Several are combined: "
    "give a reading option once for all, or once for each."
)


def _option(name: str, kind: Any, metavar: str, text: str) -> inspect.Parameter:
    option = typer.Option(f"--{name.replace('_', '-')}", metavar=metavar, help=text, show_default=False)
    annotation = Annotated[kind | None, option]  # type: ignore[valid-type]
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)


def with_logbook(command: Callable[..., None]) -> Callable[..., None]:
    """Turn a command's `logbook` parameter into the LOGBOOK... argument and the reading options."""
    argument = Annotated[
        list[str], typer.Argument(metavar="LOGBOOK...", help=_LOGBOOK_HELP, show_default=False)
    ]
    # A command may name Logbook in quotes, so as not to import pandas for --help.
    own = inspect.signature(command, eval_str=True, locals={"Logbook": object}).parameters
    parameters = [
        inspect.Parameter("logbook", inspect.Parameter.KEYWORD_ONLY, annotation=argument),
        *(
            found.replace(kind=inspect.Parameter.KEYWORD_ONLY)
            for name, found in own.items()
            if name != "logbook"
        ),
        *(_option(name, list[str], *about) for name, about in _PER_FILE.items()),
        *(_option(name, *about) for name, about in _SHARED.items()),
    ]

    @functools.wraps(command)
    def run(logbook: list[str], **options: Any) -> None:
        from cpue._common.folder import check_out
        from cpue._logbook.logbook import read_logbook

        if options.get("out") is not None:
            check_out(options["out"])
        reading = {name: options.pop(name, None) for name in (*_PER_FILE, *_SHARED)}
        for name in _PER_FILE:
            values = reading[name] or [None]
            reading[name] = values if len(values) > 1 else values[0]
        command(logbook=read_logbook(logbook, **reading), **options)

    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    del run.__wrapped__
    return run
