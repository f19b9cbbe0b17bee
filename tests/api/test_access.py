import re

import pytest

from tailwatch.api.keys import Keyring
from tests.servers import Servers, eventually, tailwatch

KEYS = {role: f"{role}-0123456789abcdef" for role in ("read", "write", "tied", "admin")}
REPORT = {"columns": {"test": "R1", "value": [*range(300), 1e6]}}

pytestmark = pytest.mark.xdist_group("access")


@pytest.fixture(scope="module")
def locked(tmp_path_factory):
    keys = "read:{read}, write:{write},write:{tied}:line%3A1:b\nadmin:{admin}".format(**KEYS)
    with Servers(tmp_path_factory.mktemp("locked")) as servers:
        yield servers.service(api_keys=keys)


def call(service, role, method, path, body=None):
    return service.client.request(
        method, path, json=body, headers={"Authorization": f"Bearer {KEYS[role]}"}
    )


@pytest.mark.slow
def test_every_route_of_the_api_needs_a_key(locked):
    paths = locked.client.get("/openapi.json").json()["paths"]
    for path, operations in paths.items():
        for method in operations:
            for headers in ({}, {"Authorization": "Bearer " + KEYS["admin"][:-1]}):
                response = locked.client.request(
                    method, re.sub("{.*?}", "x", path), headers=headers
                )
                assert response.status_code == (200 if path in ("/healthz", "/readyz") else 401)


@pytest.mark.parametrize(
    ("method", "path", "body", "allowed"),
    [
        ("POST", "/v1/sources/line:1/measurements", REPORT, "write tied admin"),
        ("POST", "/v1/sources/c/measurements", REPORT, "write admin"),
        ("GET", "/v1/sources/line:1/streams", None, "read write tied admin"),
        ("GET", "/v1/sources", None, "read write admin"),
        ("GET", "/metrics", None, "read write admin"),
        ("PUT", "/v1/sources/b/settings", {}, "admin"),
        ("PUT", "/v1/sources/b/monitors/captures", {}, "admin"),
        ("POST", "/v1/sources/b/recalibrate", None, "admin"),
        ("DELETE", "/v1/sources/measurements", None, "admin"),
    ],
)
def test_a_key_does_what_its_role_allows(locked, method, path, body, allowed):
    statuses = {role: call(locked, role, method, path, body).status_code for role in KEYS}
    assert [role for role in KEYS if statuses[role] != 403] == allowed.split()
    assert "0123456789" not in locked.log


def test_a_tied_key_reads_only_its_own_alarms(locked):
    for name, status in (("b", 200), ("d", 403)):
        answer = call(locked, "write", "POST", f"/v1/sources/{name}/measurements", REPORT).json()
        assert (
            call(
                locked, "tied", "GET", f"/v1/alarms/{answer['alarms'][0]['id']}/window"
            ).status_code
            == status
        )


def test_a_tied_key_reads_only_its_own_incidents_and_parts(locked):
    step = {"columns": {"test": "step", "value": [*[0, 1, 2] * 20, *[50, 51] * 10]}}
    for name, status in (("b", 200), ("e", 403)):
        call(locked, "write", "POST", f"/v1/sources/{name}/measurements", step)
        listed = f"/v1/incidents?source={name}"
        found = eventually(lambda at=listed: call(locked, "read", "GET", at).json()["items"])
        paths = [f"/v1/incidents/{found[0]['id']}{end}" for end in ("", "/parts.csv", "/report")]
        paths += [f"/v1/sources/{name}/{end}" for end in ("parts", "yield")]
        assert {call(locked, "tied", "GET", path).status_code for path in paths} == {status}
    for path in ("/v1/incidents", "/v1/tests?test=step"):
        assert call(locked, "tied", "GET", path).status_code == 403


def test_a_refused_report_is_counted_under_its_own_route(locked):
    assert locked.client.post("/v1/sources/b/monitors/m/scans", json={}).status_code == 401
    scraped = call(locked, "read", "GET", "/metrics").text
    assert 'tailwatch_requests_total{route="post_scan",status="401"}' in scraped


@pytest.mark.parametrize(
    "text", ["0123456789abcdef", "root:0123456789abcdef", "read:01234", "admin:0123456789abcdef:a"]
)
def test_a_bad_key_setting_is_refused_without_showing_the_key(text):
    with pytest.raises(ValueError, match="API key 1") as refusal:
        Keyring(text)
    assert "01234" not in str(refusal.value)


@pytest.mark.slow
def test_listening_beyond_loopback_without_keys_is_refused(tmp_path):
    result = tailwatch("serve", "--host", "0.0.0.0", "--port", 0, "--data-dir", tmp_path / "d")
    assert (result.returncode, "--allow-no-keys" in result.stderr) == (1, True)


@pytest.mark.slow
@pytest.mark.parametrize(
    "headers",
    [
        {"Origin": "http://elsewhere.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site"},
        {"Host": "rebound.example", "Origin": "http://rebound.example"},
    ],
)
def test_a_page_from_another_origin_cannot_write_to_a_keyless_service(service, source, headers):
    path = f"{source.path}/measurements"
    assert service.client.post(path, json=REPORT, headers=headers).status_code == 403
    assert (
        service.client.post(path, json=REPORT, headers={"Origin": service.url}).json()["accepted"]
        == 301
    )
    assert source.get()["values"] == 301
