"""What can be known of the deployment files with no Docker engine, cluster or systemd running."""

import json
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import httpx
import pytest
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from tailwatch.installation import VERSION
from tailwatch.service.config import Config
from tests.archive.buckets import KEYS, Bucket
from tests.archive.lines import QUICK, written
from tests.servers import clean_environment, free_port

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[2]
DEPLOY = ROOT / "deploy"
TOOLS = Path(sys.executable).parent
COMPOSE_FILES = [ROOT / "docker-compose.yml", DEPLOY / "compose.network.yml"]
UNIT = DEPLOY / "systemd" / "tailwatch.service"
DOCKERFILE = (ROOT / "Dockerfile").read_text()
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
SENDER = tomllib.loads((ROOT / "sender" / "pyproject.toml").read_text())["project"]
SERVICES = yaml.safe_load(COMPOSE_FILES[0].read_text())["services"]
KUSTOMIZATION = yaml.safe_load((DEPLOY / "kubernetes" / "kustomization.yaml").read_text())
MANIFESTS = [DEPLOY / "kubernetes" / name for name in KUSTOMIZATION["resources"]]


def passes(*command):
    result = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout + result.stderr


def pod(kind, name=None):
    documents = (one for path in MANIFESTS for one in yaml.safe_load_all(path.read_text()))
    found = (one for one in documents if one["kind"] == kind)
    own = next(one for one in found if name in (None, one["metadata"]["name"]))
    return own["spec"]["template"]["spec"]


def test_the_dockerfile_passes_hadolint():
    passes(TOOLS / "hadolint", ROOT / "Dockerfile")


def test_the_scripts_pass_shellcheck():
    passes(TOOLS / "shellcheck", ROOT / ".ci/run", *ROOT.glob(".ci/*.sh"), *DEPLOY.glob("*.sh"))


def test_the_compose_files_fit_the_specification():
    passes(TOOLS / "check-jsonschema", "--builtin-schema", "compose-spec", *COMPOSE_FILES)


def test_the_manifests_fit_the_kubernetes_schemas():
    # A kind with no schema, such as a misspelt one, only gets a warning.
    assert "WARN" not in passes(TOOLS / "kubernetes-validate", "--strict", *MANIFESTS)


def test_systemd_has_no_remark_on_the_unit(program, tmp_path):
    unit = tmp_path / UNIT.name
    unit.write_text(UNIT.read_text().replace("/opt/tailwatch/launch", shutil.which("true")))
    assert UNIT.name not in passes(program("systemd-analyze"), "verify", unit)


def test_the_alert_rules_pass_their_unit_tests_and_each_has_one(program):
    rules, cases = DEPLOY / "prometheus/alerts.yml", DEPLOY / "prometheus/alerts.test.yml"
    passes(program("promtool"), "test", "rules", cases)
    checks = (
        check
        for case in yaml.safe_load(cases.read_text())["tests"]
        for check in case["alert_rule_test"]
    )
    fired = {check["alertname"] for check in checks if check.get("exp_alerts")}
    assert fired == set(re.findall(r"- alert: (\w+)", rules.read_text()))


def test_the_kubernetes_scrape_config_is_valid(program):
    config = DEPLOY / "prometheus/kubernetes.yml"
    passes(program("promtool"), "check", "config", "--syntax-only", config)


def test_every_variable_named_is_a_setting():
    paths = [ROOT / "Dockerfile", *COMPOSE_FILES, *DEPLOY.rglob("*.*")]
    named = {name for path in paths for name in re.findall(r"TAILWATCH_(\w+)", path.read_text())}
    read_by_compose = {"ADDRESS", "READ_KEY"}
    assert named - read_by_compose <= {name.upper() for name in Config.model_fields}


def test_compose_publishes_on_loopback_only_and_mounts_files_that_exist():
    for service in SERVICES.values():
        assert all(port.startswith("127.0.0.1:") for port in service.get("ports", []))
        mounted = (volume.partition(":")[0] for volume in service.get("volumes", []))
        assert all((ROOT / path).exists() for path in mounted if path.startswith("."))
    assert "ports" not in SERVICES["redis"] | SERVICES["s3"]


def test_the_service_runs_as_compose_sets_it_up(servers):
    given = SERVICES["tailwatch"]["environment"]
    variables = {
        name.removeprefix("TAILWATCH_"): re.sub(r"\$\{\w+:-\}", "", value)
        for name, value in given.items()
        if name.startswith("TAILWATCH_")
    }
    service = servers.service(
        **variables | {"REDIS_URL": servers.redis().url, "ARCHIVE_URL": "off"}
    )
    config = yaml.safe_load((DEPLOY / "prometheus/prometheus.yml").read_text())
    [target] = config["scrape_configs"][0]["static_configs"][0]["targets"]
    scrape = {"Host": target, "Authorization": "Bearer none"}
    assert service.client.get("/metrics", headers=scrape).status_code == 200
    assert service.client.get("/metrics", headers={"Host": "other.test"}).status_code == 403


@pytest.mark.parametrize("where", ["compose", "kubernetes"])
def test_redis_is_durable_as_it_is_set_up(where, program, servers):
    if where == "compose":
        command, password = SERVICES["redis"]["command"], None
    else:
        command, password = pod("StatefulSet")["containers"][0]["args"], "$(REDISCLI_AUTH)"
    pairs = zip(command[1::2], command[2::2], strict=True)
    options = [f'{name.removeprefix("--")} "{value}"' for name, value in pairs]
    redis = servers.redis(options, binary=program(command[0]), client={"password": password})
    durable = {"appendonly": "yes", "appendfsync": "always", "maxmemory-policy": "noeviction"}
    assert redis.client.config_get(*durable) == durable


def test_the_archive_works_as_both_set_it_up(program, servers, monkeypatch):
    [server], [container] = pod("StatefulSet", "s3")["containers"], pod("Deployment")["containers"]
    url = SERVICES["tailwatch"]["environment"]["TAILWATCH_ARCHIVE_URL"]
    assert (server["image"], server["args"]) == (SERVICES["s3"]["image"], SERVICES["s3"]["command"])
    assert {"name": "TAILWATCH_ARCHIVE_URL", "value": url} in container["env"]
    bucket = Bucket(program("weed"), servers.folder() / "s3", server["args"])
    servers.callback(bucket.kill)
    bucket.start()
    assert httpx.get(f"http://{bucket.endpoint}/line/ready", trust_env=False).status_code == 403
    for name, key in (KEYS | {"AWS_REGION": "us-east-1"}).items():
        monkeypatch.setenv(name, key)
    assert "endpoint_override=s3:8333" in url
    service = servers.service(archive_url=url.replace("s3:8333", bucket.endpoint), **QUICK)
    service.source("ict").send([1, 2])
    assert written(service.source("ict"))["values"] == 2


def test_the_health_check_tells_a_ready_service_from_none(service):
    _, *arguments = json.loads(re.search(r"HEALTHCHECK.*?CMD (\[.*?\])\n", DOCKERFILE, re.S)[1])

    def check(port):
        environment = clean_environment(port=port)
        return subprocess.run([sys.executable, *arguments], env=environment, capture_output=True)

    assert check(service.port).returncode == 0
    assert check(free_port()).returncode == 1


def test_the_pod_fits_the_image(service):
    spec = pod("Deployment")
    [container] = spec["containers"]
    assert f"\nUSER {spec['securityContext']['runAsUser']}:" in DOCKERFILE
    assert f"TAILWATCH_PORT={container['ports'][0]['containerPort']}\n" in DOCKERFILE
    assert f"NUMBA_CACHE_DIR={container['volumeMounts'][0]['mountPath']}/" in DOCKERFILE
    assert spec["enableServiceLinks"] is False
    assert KUSTOMIZATION["images"][0]["newTag"] == VERSION
    for probe in ("startupProbe", "livenessProbe", "readinessProbe"):
        assert service.client.get(container[probe]["httpGet"]["path"]).status_code == 200


def test_every_dependency_is_pinned_to_a_version_that_it_allows():
    lines = (ROOT / "constraints.txt").read_text().splitlines()[1:]
    pins = [re.fullmatch(r"([\w.-]+)==([\w.]+)", line) for line in lines]
    assert all(pins), "expected only NAME==VERSION"
    versions = {canonicalize_name(pin[1]): pin[2] for pin in pins}
    for project in (PROJECT, SENDER):
        for texts in (project["dependencies"], *project["optional-dependencies"].values()):
            for wanted in map(Requirement, texts):
                name = canonicalize_name(wanted.name)
                assert name == "tailwatch" or versions[name] in wanted.specifier, wanted


def test_the_light_install_is_part_of_the_full_one_and_both_are_for_the_pythons_claimed():
    assert set(SENDER["dependencies"]) < set(PROJECT["dependencies"])
    assert PROJECT["requires-python"] == SENDER["requires-python"]
    first, beyond = map(
        int, re.fullmatch(r">=3\.(\d+),<3\.(\d+)", PROJECT["requires-python"]).groups()
    )
    for name in ("README.md", "Makefile"):
        assert f"Python 3.{first} to 3.{beyond - 1}" in (ROOT / name).read_text()
