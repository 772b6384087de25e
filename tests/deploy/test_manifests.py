"""The unit, by systemd's own check. Docker and Kubernetes are not run: their files are held to each other."""

import json
import re
import subprocess

import yaml
from typer.main import get_command

from hydrofix.cli.main import app
from tests.support.outside import ROOT, program

DEPLOY = ROOT / "deploy"
DOCKERFILE = (DEPLOY / "container" / "Dockerfile").read_text()
CACHES = re.findall(r"(?:NUMBA|HYDROFIX)_CACHE_DIR=(\S+)", DOCKERFILE)


def served_ports():
    """The image's command, as hydrofix itself parses it."""
    name, *arguments = json.loads(re.search(r"^CMD (.*)", DOCKERFILE, re.MULTILINE)[1])
    options = get_command(app).commands[name].make_context(name, arguments).params
    return {key: int(options[key].rpartition(":")[2]) for key in ("http", "estimates")}


def holds_the_caches(folders):
    return len(CACHES) == 2 and all(any(cache.startswith(f"{each}/") for each in folders) for cache in CACHES)


def test_systemd_verifies_the_unit():
    unit = DEPLOY / "systemd" / "hydrofix@.service"
    command = [program("systemd-analyze"), "verify", "--recursive-errors=no", unit]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert unit.name not in done.stderr


def test_the_image_is_built_from_files_that_exist_and_are_let_in():
    copied = {
        name for line in re.findall(r"^COPY ([^-].*) \S+$", DOCKERFILE, re.MULTILINE) for name in line.split()
    }
    let_in = re.findall(
        r"^!(.*)", (DEPLOY / "container" / "Dockerfile.dockerignore").read_text(), re.MULTILINE
    )
    assert copied == set(let_in) >= {"pyproject.toml", "daemon"}
    assert all((ROOT / name).exists() for name in copied)


def test_compose_mounts_what_exists_and_publishes_to_loopback_alone():
    services = yaml.safe_load((DEPLOY / "container" / "compose.yaml").read_text())["services"]
    for service in services.values():
        assert service["read_only"]
        assert all(port.startswith("127.0.0.1:") for port in service.get("ports", []))
        files = [volume.partition(":")[0] for volume in service["volumes"] if volume.startswith(".")]
        assert all((DEPLOY / "container" / file).is_file() for file in files)
    daemon = services["hydrofix"]
    assert {int(port.rpartition(":")[2]) for port in daemon["ports"]} == set(served_ports().values())
    assert holds_the_caches([volume.rpartition(":")[2] for volume in daemon["volumes"]])
    (scraped,) = yaml.safe_load((DEPLOY / "container" / "targets.yml").read_text())
    assert scraped["targets"] == [f"hydrofix:{served_ports()['http']}"]


def test_the_pod_matches_the_image():
    deployment = next(yaml.safe_load_all((DEPLOY / "kubernetes" / "hydrofix.yaml").read_text()))
    pod = deployment["spec"]["template"]["spec"]
    (container,) = pod["containers"]
    assert {port["name"]: port["containerPort"] for port in container["ports"]} == served_ports()
    assert (
        pod["securityContext"]["runAsUser"]
        == int(re.search(r"^USER (\d+)", DOCKERFILE, re.MULTILINE)[1])
        != 0
    )
    assert container["securityContext"]["readOnlyRootFilesystem"]
    mounts = container["volumeMounts"]
    assert {mount["name"] for mount in mounts} == {volume["name"] for volume in pod["volumes"]}
    assert holds_the_caches([mount["mountPath"] for mount in mounts if not mount.get("readOnly")])
    probes = [container[f"{kind}Probe"]["httpGet"]["path"] for kind in ("startup", "readiness", "liveness")]
    assert probes == ["/readyz", "/readyz", "/healthz"]
