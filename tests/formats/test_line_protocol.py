import pytest
from hypothesis import given
from hypothesis import strategies as st
from influxdb_client import Point

from tailwatch.formats.json_body import BodyError, OversizeError
from tailwatch.formats.line_protocol import parse_points

NOW = 1_700_000_000.0
NO_VALUES = ["", "NaN", "inf", "null", "1e999", "1.5i", "-1u", "1_0", "yes", '"open', '"a"b', "[1]"]
NO_VALUES += ["9223372036854775808i"]


def rows(text, precision="ns"):
    points = parse_points(text.encode() if isinstance(text, str) else text, precision, NOW)
    return [
        row
        for report, times in points.reports
        for row in zip(report.tests, report.values.tolist(), times.tolist(), strict=True)
    ]


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("m a=1,b=-2.5e3,c=7i,d=8u", {"m/a": 1, "m/b": -2500, "m/c": 7, "m/d": 8}),
        ("m a=1.,b=.5,c=007,d=-0i", {"m/a": 1, "m/b": 0.5, "m/c": 7, "m/d": 0}),
        ("m a=-9223372036854775808i,b=18446744073709551615u", {"m/a": -(2.0**63), "m/b": 2.0**64}),
        ("m,z=1,a=2 v=1", {"m/v [a=2,z=1]": 1}),
        (r"my\ m\,x,t\ k=a\=b\,c f\=g=1", {"my m,x/f=g [t k=a=b,c]": 1}),
        (r"m,path=C:\dir\\ v=1", {"m/v [path=C:\\dir\\]": 1}),
        ('m s="a b, c=d \\" e\\\\",v=1,w="",x="two\nlines"', {"m/v": 1}),
        ('"m",t="q" "f"=1,s="x y"', {'"m"/"f" [t="q"]': 1}),
        ("m a=t,b=FALSE,c=True,v=2,over=9.9e37", {"m/v": 2}),
        ('\ufeff# a "note\r\n\r\n  m  v=1  \r\n', {"m/v": 1}),
        ("a=b,t=\U0001f36d v=1", {"a=b/v [t=\U0001f36d]": 1}),
    ],
)
def test_each_numeric_field_is_a_test(line, expected):
    assert rows(line) == [(test, value, NOW) for test, value in expected.items()]


@pytest.mark.parametrize(
    ("precision", "stamp"),
    [
        ("ns", 7200 * 10**9),
        ("us", 7200 * 10**6),
        ("ms", 7_200_000),
        ("s", 7200),
        ("m", 120),
        ("h", 2),
    ],
)
def test_a_time_is_in_the_given_precision_and_a_line_with_none_is_of_now(precision, stamp):
    found = rows(f"m v=1 {stamp}\nm v=2\nm v=3 -{stamp}", precision)
    assert [time for _, _, time in found] == [7200, NOW, -7200]


@pytest.mark.parametrize("last", ["m,serial=C,lot=L1,product=P", "m,lot=L1,product=P"])
def test_four_tags_mean_what_they_say(last):
    text = "m,lot=L1,position=2,product=P,serial=A\\ 1 v=1\nm,serial=B,lot=L2 v=2\n" + last + " v=3"
    reports = [report for report, _ in parse_points(text.encode(), "ns", NOW).reports]
    assert [(r.product, r.lot, r.tests, r.serials, r.positions) for r in reports] == [
        ("P", "L1", ["m/v"] * 2, ["A 1", "C" * ("serial" in last)], ["2", ""]),
        ("", "L2", ["m/v"], ["B"], [""]),
    ]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("m", "FIELD=VALUE"),
        ("m v=1 2 3", "FIELD=VALUE"),
        ("m,t v=1", "FIELD=VALUE"),
        ("m v=1,5", "FIELD=VALUE"),
        ("m,t= v=1", "a name and a value"),
        (",t=1 v=1", "a measurement"),
        ("m,t=1,t=2 v=1", "each tag once"),
        ("m,serial=1,serial=2 v=1", "each tag once"),
        ("m =1", "to have a name"),
        ("m v=1 1\rm v=2 2", "end with a line feed"),
        *((f"m v={one}", "a finite number") for one in NO_VALUES),
        *((f"m v=1 {one}", "the time") for one in ["1.5", "1e9", "now", "9" * 19, "null"]),
    ],
)
def test_a_wrong_line_is_named_with_its_cause(line, cause):
    with pytest.raises(BodyError, match=f"^line 4: .*{cause}"):
        rows(f"# note\nm v=1 1\n\n{line}\nm v=2 2\n")


def test_a_batch_past_the_limit_is_refused():
    with pytest.raises(OversizeError, match="250,000"):
        rows("m a=1,b=2\n" * 125_001)


NAMES = st.text('ab ,="#\xe9', min_size=1, max_size=5).map(lambda text: f"x{text}x")
FIELDS = st.one_of(
    st.floats(-1e30, 1e30), st.integers(-(2**53), 2**53), st.booleans(), st.text('a ,="\\')
)


@given(
    st.lists(
        st.tuples(
            NAMES,
            st.dictionaries(NAMES, NAMES, max_size=2),
            st.dictionaries(NAMES, FIELDS, min_size=1, max_size=3),
        ),
        max_size=4,
    )
)
def test_what_the_official_client_writes_is_read_back(points):
    lines, expected = [], []
    for second, (name, tags, fields) in enumerate(points):
        point = Point.from_dict(
            {"measurement": name, "tags": tags, "fields": fields, "time": second}, "s"
        )
        lines.append(point.to_line_protocol())
        told = f" [{','.join(f'{key}={tags[key]}' for key in sorted(tags))}]" * bool(tags)
        numbers = [(key, one) for key, one in sorted(fields.items()) if type(one) in (int, float)]
        expected += [(f"{name}/{key}{told}", value, second) for key, value in numbers]
    assert rows("\n".join(lines), "s") == expected


@given(
    st.lists(
        st.sampled_from([*'m ,="\\#\n\r\t1.-eit\0\6\xff', "m v=1", ",serial=A", " 5"]), max_size=25
    )
)
def test_any_text_gives_values_or_names_a_line(pieces):
    try:
        assert all(
            test.isprintable() and abs(value) < 1e38 for test, value, _ in rows("".join(pieces))
        )
    except BodyError as error:
        assert str(error).startswith("line ")
