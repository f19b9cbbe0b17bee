"""`tailwatch read`."""

import io
import sys

from tailwatch.cli.files import read_files
from tailwatch.cli.flags.readers import Files, with_reader_flags
from tailwatch.formats.options import ReadOptions


@with_reader_flags
def read(files: Files, *, options: ReadOptions) -> None:
    """Show how files are understood, as plain CSV.

    Nothing is sent or stored. What was left out, and why, goes to standard error.
    """
    from tailwatch.formats.export import write_csv

    if isinstance(sys.stdout, io.TextIOWrapper):
        # Windows would write a redirected stream in a code page that lacks most characters.
        sys.stdout.reconfigure(encoding="utf-8")
    write_csv(read_files(files, options, batch=False), sys.stdout)
