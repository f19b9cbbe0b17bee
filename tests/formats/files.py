"""Made-up files in the testers' formats, and a short way to read one."""

import csv
import io
import struct
from dataclasses import dataclass
from pathlib import Path

from tailwatch.formats.export import write_csv
from tailwatch.formats.options import ReadOptions
from tailwatch.formats.reading import Summary, read_reports

CASES = Path(__file__).with_name("cases")


@dataclass
class Read:
    reports: list
    summary: Summary

    @property
    def csv(self):
        out = io.StringIO()
        write_csv(self.reports, out)
        return out.getvalue()

    def rows(self, *columns):
        """The plain CSV's cells, with numbers as numbers and an absent limit as None."""

        def cell(row, name):
            if name in ("value", "lower", "upper"):
                return float(row[name]) if row[name] else None
            return row[name]

        rows = [tuple(cell(r, c) for c in columns) for r in csv.DictReader(io.StringIO(self.csv))]
        return [row[0] for row in rows] if len(columns) == 1 else rows

    @property
    def ids(self):
        return [report.id for report in self.reports]

    @property
    def verdicts(self):
        return [(one.serial, one.passed) for report in self.reports for one in report.results]

    @property
    def left_out(self):
        return {why: (tally.count, tally.places) for why, tally in self.summary.left_out.items()}

    @property
    def warnings(self):
        return "\n".join(self.summary.to_dict()["warnings"])


def read(data, former_ids=False, batch=True, **options):
    summary = Summary()
    file = io.BytesIO(data.encode() if isinstance(data, str) else data)
    reports = read_reports(
        file, ReadOptions(**options), summary, batch=batch, former_ids=former_ids
    )
    return Read(list(reports), summary)


def i3070_board(body, serial="SN1", number=1, start="260304225232", level="all", panel="P1"):
    return (
        "{@BATCH|ecu-7||2200|1||btest|260304182335||tester-3|ecu-7|RevA|ecu-7||\n"
        f"{{@BTEST|{serial}|00|{start}|000031|0|{level}||n|n|{start}||{number:03}|{panel}\n"
        f"{body}}}}}"
    )


def i3070_block(name, *records):
    return "\n".join([f"{{@BLOCK|{name}|00", *records, "}\n"])


def i3070_resistor(name, value):
    limits = "{@LIM3|+1.000000E+03|+1.100000E+03|+9.000000E+02}"
    return i3070_block(name, f"{{@A-RES|0|{value:+.6E}{limits}}}")


class Stdf:
    """Each method gives one record."""

    def __init__(self, order="<"):
        self.order = order

    def record(self, major, minor, body):
        return self.pack("HBB", len(body), major, minor) + body

    def pack(self, layout, *fields):
        return struct.pack(self.order + layout, *fields)

    def text(self, *texts):
        return b"".join(bytes([len(text.encode())]) + text.encode() for text in texts)

    def file(self, *records):
        far = self.record(0, 10, bytes([2 if self.order == "<" else 1, 4]))
        times = self.pack("IIB3sHc", 0, 1772664752, 1, b"P  ", 65535, b" ")
        mir = self.record(1, 10, times + self.text("L19", "asic-3", "node", "type", "job"))
        return b"".join([far, mir, *records, self.record(1, 20, self.pack("I", 1772664999))])

    def pin(self, index, name):
        return self.record(1, 60, self.pack("HH", index, 0) + self.text("ch", "", name))

    def wafer(self, name):
        return self.record(2, 10, self.pack("BBI", 1, 255, 1772664800) + self.text(name))

    def start(self, site=1, head=1):
        return self.record(5, 10, bytes([head, site]))

    def finish(self, serial, site=1, head=1, flags=0, at=(0, 0)):
        fixed = self.pack("BBBHHHhhI", head, site, flags, 1, 1, 1, *at, 0)
        return self.record(5, 20, fixed + self.text(serial))

    def part(self, serial, *records, **ending):
        return b"".join([self.start(), *records, self.finish(serial, **ending)])

    def ptr(self, number, value, name=None, limits=None, *, site=1, flags=(0, 0), **rest):
        body = self.pack("IBBBBf", number, rest.pop("head", 1), site, *flags, value)
        if name is not None:
            body += self.text(name, "")
        if limits is not None:
            body += self.pack("Bbbbff", rest.get("options", 0x0E), 3, 3, 3, *limits)
            body += self.text(rest.get("unit", "V"))
        return self.record(15, 10, body + rest.get("extra", b""))

    def mpr(self, number, values, name=None, limits=None, pins=()):
        body = self.pack("IBBBBHH", number, 1, 1, 0, 0, len(pins), len(values))
        body += bytes((len(pins) + 1) // 2) + self.pack(f"{len(values)}f", *values)
        if name is not None:
            body += self.text(name, "") + self.pack("Bbbbffff", 0x0E, 0, 0, 0, *limits, 0, 0)
            body += self.pack(f"{len(pins)}H", *pins) + self.text("A")
        return self.record(15, 15, body)
