"""The names that testers and people give to columns and to limit rows."""

import re
import unicodedata
from functools import lru_cache

# For each field, the more specific a name, the earlier it comes: a table may hold several.
_NAMES = {
    "test": """test testname testtxt testtext parameter parametername param paramname measname
        measurementname stepname teststep testitem characteristic item step component refdes signal
        sensor metric tag name designator measurement testid testnum testnumber testno channel
        description merkmal prufschritt messung""",
    "value": """value measresult measvalue measuredvalue measurementvalue measurementresult measured
        meas measval reading testvalue resultvalue actual actualvalue val measurement measure result
        testresult data messwert istwert wert valeur valor""",
    "lower": """lower lsl lolimit lowlimit lowerlimit lowerspeclimit lowerspec lowspec lolim lowlim
        llimit limitlow limitlo limitmin minlimit specmin minspec speclow lospec ltl ll low lo min
        minimum ugw untergrenze""",
    "upper": """upper usl hilimit highlimit upperlimit upperspeclimit upperspec highspec hilim
        highlim hlimit ulimit uplimit limithigh limithi limitmax maxlimit specmax maxspec spechigh
        hispec utl ul hl high hi max maximum ogw obergrenze""",
    "unit": "unit units uom measunit measunits unitofmeasure einheit unite",
    "serial": """serial serialnumber serialno serialnum serialnr sn dutid dutsn dutserial uutserial
        uutserialnumber boardserial boardsn unitserial barcode partid boardid unitid deviceid dut
        uut seriennummer board part device sampleid id""",
    "position": """position site sitenum sitenumber siteno siteid testsite pos socket testsocket
        slot nest cavity boardnumber boardno boardnum""",
    "product": """product productname productid parttype parttyp boardtype partnumber partno pn
        model produkt""",
    "lot": "lot lotid lotno lotnumber lotnum batch batchid batchno batchnumber workorder charge",
    "time": """time timestamp datetime testdatetime startdatetime starttime teststarttime ts
        timeutc testtime zeitstempel zeit uhrzeit""",
    "date": "date testdate startdate datum",
    # Numbers that say where or how a board was tested, and are not measurements.
    "skip": """index row no nr sample bin hbin sbin hardbin softbin xcoord ycoord diex diey wafer
        waferid head headnum operator station stationid tester fixture shift status passfail pf
        outcome comment comments notes""",
}
NAMES = {field: names.split() for field, names in _NAMES.items()}
ABOUT_THE_BOARD = {
    name
    for field in ("serial", "position", "product", "lot", "time", "date")
    for name in NAMES[field]
}
_VERDICT_NAMES = """result status passfail pf outcome verdict testresult overallresult finalresult
    uutstatus ergebnis"""
VERDICT_NAMES = set(_VERDICT_NAMES.split())
MORE_VERDICT_NAMES = {"testpassfailstatus", "passfailstatus", "teststatus", "stepstatus"}
MORE_VERDICT_NAMES |= {"passfg", "judge", "judgement", "judgment", "stepresult"}
VERDICTS = dict.fromkeys(("pass", "passed", "p", "ok", "good", "io", "go"), True)
VERDICTS |= dict.fromkeys(("fail", "failed", "f", "ng", "nok", "bad", "nio", "nogo"), False)
_STATISTICS = """mean average avg median std stdev stddev sigma count total totals sum range cp cpk
    nominal target yield testnum testnumber testno grandtotal subtotal"""
STATISTICS = set(_STATISTICS.split())

# The names from here to `_BROKEN_OFF` were not known to version 0.1 (see `Summary.corrects`).
_NEVER_MEASURED = """version swversion fwversion softwareversion firmwareversion hwversion revision
    rev unitnumber testnum testcount ttime endtime stoptime passfg binnum binno hbinnum sbinnum
    hardwarebin softwarebin specialbuildname specialbuilddescription listoffailingtests"""
NEVER_MEASURED = set(_NEVER_MEASURED.split())
_LIMIT = "(?:(?:test|spec)?lim(?:it)?s?|spec(?:ification)?(?:limit)?)"
_LABELS = {
    "lower": re.compile(rf"(?:l|lo|low|lower|min){_LIMIT}|{_LIMIT}(?:l|lo|low|lower|min)"),
    "upper": re.compile(rf"(?:u|h|hi|high|up|upper|max){_LIMIT}|{_LIMIT}(?:u|h|hi|high|upper|max)"),
    "unit": re.compile("(?:measurement|measure|test|result)units?"),
    "statistic": re.compile(
        "(?:std|standard)deviation|variance|ppk|cp[lu]|(?:pass|fail|test|exec)(?:count|rate|qty)"
    ),
    "other": re.compile(
        "(?:pdca|test)?priority|displayname|resolution|tolerance|typical|expected|scale|precision"
        "|[lu]cl|(?:lower|upper)(?:control|warning|guard)(?:limit|band)|testid|testindex"
    ),
}
_NOT_RUN = """skip skipped notrun nottested untested notexecuted notstarted notmeasured notest
    disabled bypass bypassed ubersprungen"""
_NOT_RUN_WORDS = set(_NOT_RUN.split())
# Such a step has a reading only if it got that far.
_BROKEN_OFF = {"error", "aborted", "abort", "terminated", "timeout", "cancelled", "canceled"}

_NOMINAL = {"nominal", "nom", "nominalvalue", "target", "targetvalue", "sollwert", "nennmass"}
_NOMINAL |= {"nennma\xdf", "nennwert", "soll", "setpoint", "expected", "expectedvalue"}
_TOLERANCE = re.compile(
    "(?:(?P<plus>upper|up|u|plus|pos|high|hi|max|obere|o)|(?P<minus>lower|low|lo|l|minus|neg|min|untere))?"
    "tol(?:erance|eranz)?(?:limit)?(?:(?P<plus_after>upper|plus|pos|high|hi|max)"
    "|(?P<minus_after>lower|low|lo|minus|neg|min))?(?:pct|percent)?"
)

_NOT_ALPHANUMERIC = bytes(byte for byte in range(128) if not chr(byte).isalnum())
_BRACKETS = re.compile(r"(?<=\S)\s*[(\[]([^()\[\]]*)[)\]]\s*$")


def key(header: str) -> str:
    """The header without case, accents, punctuation or a unit in brackets."""
    if len(header) > 100:
        return header
    if header.isascii() and "(" not in header and "[" not in header:
        return header.encode().translate(None, _NOT_ALPHANUMERIC).lower().decode()
    return "".join(
        filter(str.isalnum, unicodedata.normalize("NFKD", _BRACKETS.sub("", header)))
    ).lower()


def bracketed_unit(header: str) -> str:
    match = _BRACKETS.search(header[-100:])
    return match[1].strip() if match else ""


def row_label(cell: str) -> str | None:
    """What a row of a wide table holds, if its label says that it is not a board."""
    name = key(cell)
    if name in STATISTICS:
        return "statistic"
    return next((field for field in ("lower", "upper", "unit") if name in NAMES[field]), None)


def further_label(cell: str) -> str | None:
    """As `row_label`, with "other" for a row that is neither a part, a limit nor a statistic."""
    name = key(cell)
    found = next((label for label, names in _LABELS.items() if names.fullmatch(name)), None)
    return found or ("other" if cell.rstrip().endswith("-->") else None)


def tolerance_role(title: str) -> str | None:
    """One of `options.TOLERANCES`, for a header or a row's label."""
    name = key(title)
    if name in _NOMINAL:
        return "nominal"
    found = _TOLERANCE.fullmatch(name)
    if not found and not re.fullmatch(r"[+-] ?%|(?:\xb1|\+/-) ?%?", title.strip()):
        return None
    if found and found.lastgroup:
        return found.lastgroup.removesuffix("_after")
    signs = {*title} & {*"+-"}
    return "tolerance" if len(signs) != 1 else "plus" if "+" in signs else "minus"


@lru_cache(maxsize=256)
def is_broken_off(status: str) -> bool:
    return key(status) in _BROKEN_OFF


@lru_cache(maxsize=256)
def is_not_run(status: str, is_zero: bool = True) -> bool:
    """Whether a step with this status has no reading, whatever number stands in its place."""
    return key(status) in _NOT_RUN_WORDS or (is_zero and key(status) in _BROKEN_OFF)
