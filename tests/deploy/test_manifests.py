"""The unit, by systemd's own check. Docker and Kubernetes are not run: their files are held to each other."""

import json
import re
import shutil
import subprocess

import yaml
from typer.main import get_command

from hydrofix.cli.main import app
from hydrofix.limits import FIXED_BYTES, MEMORY_VARIABLE
from hydrofix.service.feed.security import client_keys, make_keys
from tests.support.daemon import running_daemon
from tests.support.outside import ROOT, program
from tests.support.small_site import source_spectrum, write_small_site

DEPLOY = ROOT / "deploy"
DOCKERFILE = (DEPLOY / "container" / "Dockerfile").read_text()
CACHES = re.findall(r"(?:NUMBA_CACHE|HYDROFIX_CACHE|HYDROFIX_STATE)_DIR=(\S+)", DOCKERFILE)


def served_ports():
    """The image's command, as hydrofix itself parses it."""
    name, *arguments = json.loads(re.search(r"^CMD (.*)", DOCKERFILE, re.MULTILINE)[1])
    options = get_command(app).commands[name].make_context(name, arguments).params
    return {key: int(options[key].rpartition(":")[2]) for key in ("http", "estimates")}


def holds_the_caches(folders):
    return len(CACHES) == 3 and all(any(cache.startswith(f"{each}/") for each in folders) for cache in CACHES)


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
    (variable,) = container["env"]
    assert (variable["name"], variable["valueFrom"]["resourceFieldRef"]["divisor"]) == (
        MEMORY_VARIABLE,
        "1Gi",
    )
    assert int(container["resources"]["limits"]["memory"].removesuffix("Gi")) * 2**30 > FIXED_BYTES
    probes = [container[f"{kind}Probe"]["httpGet"]["path"] for kind in ("startup", "readiness", "liveness")]
    assert probes == ["/readyz", "/readyz", "/healthz"]


def test_keys_put_in_secrets_as_the_docs_say_reach_the_daemon(tmp_path):
    """The kubelet writes a Secret's files into a hidden folder, and links to them from the mount."""
    docs = (ROOT / "docs" / "deploy.md").read_text()
    daemon_key, _ = make_keys(tmp_path / "keys" / "daemon")
    _, pier_secret = make_keys(tmp_path / "keys" / "allowed" / "pier")
    pier = client_keys(pier_secret, daemon_key)
    pier_secret.unlink()
    deployment = next(yaml.safe_load_all((DEPLOY / "kubernetes" / "hydrofix.yaml").read_text()))
    pod = deployment["spec"]["template"]["spec"]
    mounts = {mount["name"]: mount["mountPath"] for mount in pod["containers"][0]["volumeMounts"]}
    secrets = {each["secret"]["secretName"]: each for each in pod["volumes"] if "secret" in each}
    for name, source in re.findall(r"create secret generic (\S+) --from-file=(\S+)", docs):
        assert secrets[name]["secret"]["defaultMode"] == 0o440
        mount = tmp_path / mounts[secrets[name]["name"]].lstrip("/")
        (mount / "..data").mkdir(parents=True)
        for file in (tmp_path / source).iterdir() if (tmp_path / source).is_dir() else [tmp_path / source]:
            shutil.copy(file, mount / "..data")
            (mount / file.name).symlink_to(f"..data/{file.name}")
    settings = re.search(r"secret_key_file = .*\nallowed_keys_dir = .*", docs)[0]
    site = write_small_site(tmp_path, settings.replace('"/', f'"{tmp_path}/'))
    with running_daemon(site) as daemon, daemon.publisher(keys=pier) as publisher:
        estimates = daemon.subscribe(pier)
        publisher.send(source_spectrum(site))
        assert estimates.next()["status"] == "ok"
