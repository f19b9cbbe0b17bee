import json
import random

import pytest

from tailwatch.engine.entries import Measurements, pack_entry, unpack_entry
from tailwatch.engine.templates import FEWEST_VALUES, Templates
from tailwatch.formats.body import parse_report


def body(seed, columns=False, serial=lambda rng, n: f"SN{rng.randrange(999)}", **dumping):
    rng = random.Random(seed)
    rows = [
        {
            "test": f'"value": {n}]',
            "value": rng.choice([rng.gauss(0, 1e-9), n]),
            "lower": -n,
            "serial": serial(rng, n),
        }
        for n in range(FEWEST_VALUES)
    ]
    head = {
        "id": seed,
        "time": f"2026-03-04T00:00:{seed % 60:02}Z",
        "lot": f"L{seed}",
        "product": "p",
    }
    if columns:
        table = {key: [row[key] for row in rows] for key in rows[0]}
        return json.dumps(
            head | {"columns": table | ({"serial": "A"} if columns == "one" else {})}
        ).encode()
    return json.dumps({"measurements": rows} | head, **dumping).encode()


def parsed(data):
    return Measurements.of(parse_report(data), 5.0)


def said(entry):
    fields = vars(unpack_entry(pack_entry(entry)))
    return {
        name: value.tobytes() if hasattr(value, "tobytes") else value
        for name, value in fields.items()
    }


def taught(data):
    templates = Templates()
    for _ in range(2):
        templates.learn(data, parsed(data))
    return templates


STYLES = {
    "rows": {},
    "compact": {"separators": (",", ":")},
    "indented": {"indent": 1},
    "numbered boards": {"serial": lambda rng, n: rng.randrange(9)},
    "no serials": {"serial": lambda rng, n: None},
    "columns": {"columns": True},
    "columns with one serial": {"columns": "one"},
}
every_style = pytest.mark.parametrize("style", STYLES.values(), ids=STYLES)


@every_style
def test_a_template_reads_the_next_panel_as_the_full_parser_does(style):
    assert said(taught(body(0, **style)).read(body(1, **style), 5.0)) == said(
        parsed(body(1, **style))
    )


@every_style
def test_no_damaged_body_is_read_otherwise_than_by_the_full_parser(style):
    templates, rng, read = taught(body(0, **style)), random.Random(0), 0
    pieces = [
        b"",
        b"1",
        b"e999",
        b"-",
        b",",
        b",1",
        b'"',
        b"\\",
        b"[",
        b"]",
        b"\xff",
        b"\n",
        b"null",
        b'","',
        b"x" * 600,
    ]
    good = body(1, **style)
    for _ in range(1500):
        at = rng.choice(
            [rng.randrange(len(good)), rng.randrange(80), len(good) - rng.randrange(80)]
        )
        data = good[:at] + rng.choice(pieces) + good[at + rng.randrange(3) :]
        if entry := templates.read(data, 5.0):
            read += 1
            assert said(entry) == said(parsed(data))
    assert read > 5


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (b'"value": ', b'"value": 7, "value": '),
        (b', "lower"', b', "valu\\u0065": 7, "lower"'),
        (b'"lot"', b'"l\\u006ft"'),
        (b'"product"', b'"id": null, "product"'),
    ],
)
def test_keys_that_are_repeated_or_escaped_mislead_no_template(old, new):
    first, second = (body(seed).replace(old, new, 1) for seed in (0, 1))
    for data in (first, second):
        entry = taught(first).read(data, 5.0)
        assert entry is None or said(entry) == said(parsed(data))
