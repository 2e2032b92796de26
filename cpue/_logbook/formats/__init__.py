"""The exchange formats of commissions and of ICES, known by their headers."""

from cpue._common.tables.options import Source
from cpue._common.tables.table import Table
from cpue._logbook.file_options import FileOptions
from cpue._logbook.formats.datras import is_datras, read_datras
from cpue._logbook.formats.eflalo import is_eflalo, read_eflalo
from cpue._logbook.formats.tuna import is_iccat, is_iotc, read_iccat, read_iotc
from cpue._logbook.rows import FileRows

# With these the header is found below titles, and the table among the sheets of a workbook.
FORMAT_NAMES = {
    "year": ("YearC", "LE_CDAT"),
    "effort": ("Eff1", "LE_EFF", "HaulDur"),
    "lon": ("ShootLong",),
    "lat": ("ShootLat",),
    "square": ("LE_RECT", "FISHING_GROUND_CODE"),
}


def read_format(source: Source, table: Table, options: FileOptions) -> tuple[FileRows, FileOptions]:
    """The rows with the roles that their format fixes, and the options that are still to be applied."""
    if is_datras(table, options):
        return read_datras(source, options)
    for recognizes, read in ((is_eflalo, read_eflalo), (is_iccat, read_iccat), (is_iotc, read_iotc)):
        if recognizes(table):
            return read(table, options), options
    return FileRows(table), options
