"""The shipped Prometheus files and dashboard, in a real Prometheus that scrapes a real daemon."""

import json
import re
import shutil
import subprocess
from contextlib import closing, suppress
from dataclasses import replace
from http.client import HTTPConnection
from urllib.parse import urlencode

import pytest
import yaml

from tests.support.daemon import TIMEOUT_S, free_port, running_daemon, wait_until
from tests.support.feeds import START_NS, frames
from tests.support.outside import ROOT, program
from tests.support.small_site import source_spectrum, write_small_site

PROMETHEUS = ROOT / "deploy" / "prometheus"
DASHBOARD = json.loads((ROOT / "deploy" / "grafana" / "dashboard.json").read_text())
RULES = yaml.safe_load((PROMETHEUS / "alerts.yml").read_text())["groups"][0]["rules"]
PANEL_QUERIES = [target["expr"] for panel in DASHBOARD["panels"] for target in panel["targets"]]
SELECTOR = re.compile(r"\b(?:up|hydrofix_\w+|process_\w+)\b(?:\{[^}]*\})?")


class Prometheus:
    def __init__(self, address, daemon, site_file):
        self.address, self.daemon, self.site_file = address, daemon, site_file

    def get(self, path):
        with closing(HTTPConnection(self.address, timeout=TIMEOUT_S)) as connection:
            connection.request("GET", path)
            response = connection.getresponse()
            return response.status, response.read()

    def is_ready(self):
        with suppress(ConnectionError):
            return self.get("/-/ready")[0] == 200

    def ask(self, path, **parameters):
        status, text = self.get(f"/api/v1/{path}?{urlencode(parameters)}")
        assert status == 200, text
        return json.loads(text)["data"]

    def query(self, expression):
        """With the variables that Grafana would fill in."""
        expression = expression.replace("$instance", self.daemon.http).replace("$__rate_interval", "1m")
        return self.ask("query", query=expression)["result"]


@pytest.fixture(scope="module")
def prometheus(tmp_path_factory):
    """The shipped configuration, pointed at a daemon that has made nine windows, and hurried."""
    folder, address = tmp_path_factory.mktemp("prometheus"), f"127.0.0.1:{free_port()}"
    shutil.copytree(PROMETHEUS, folder, dirs_exist_ok=True)
    config = yaml.safe_load((folder / "prometheus.yml").read_text())
    config["global"] = {"scrape_interval": "500ms", "evaluation_interval": "500ms"}
    (folder / "prometheus.yml").write_text(yaml.safe_dump(config))
    command = [program("prometheus"), "--config.file=prometheus.yml", "--storage.tsdb.path=data"]

    settings = 'silence_s = 3600\nlateness_s = 600\n[[zones]]\nname = "lane"\nrange_m = [1450, 1550]'
    site_file = write_small_site(folder, settings)
    with running_daemon(site_file, wait=False) as daemon:
        (folder / "targets.yml").write_text(yaml.safe_dump([{"targets": [daemon.http]}]))
        with subprocess.Popen([*command, f"--web.listen-address={address}"], cwd=folder) as process:
            try:
                daemon.wait_until_ready()
                with daemon.publisher() as publisher:
                    for frame in frames(10):
                        publisher.send(frame)
                server = Prometheus(address, daemon, site_file)
                wait_until(server.is_ready, "Prometheus")
                wait_until(lambda: server.query("count_over_time(hydrofix_stage_seconds_count[1m]) > 2"))
                wait_until(lambda: server.query("sum(hydrofix_windows_total) == 9"), "all windows")
                yield server
            finally:
                process.kill()


def promtool(*arguments, text=None):
    command = [program("promtool"), *arguments]
    done = subprocess.run(command, input=text, text=True, capture_output=True, timeout=TIMEOUT_S)
    assert done.returncode == 0, done.stdout + done.stderr


def test_prometheus_reads_the_daemons_own_numbers(prometheus):
    (series,) = prometheus.query('hydrofix_frames_total{job="hydrofix"}')
    assert float(series["value"][1]) == prometheus.daemon.metric("hydrofix_frames_total") == 100


def test_every_dashboard_query_gives_data(prometheus):
    """Of a position's two queries, as reliable and as doubted, just one does."""
    silent = [query for query in PANEL_QUERIES if not prometheus.query(query)]
    assert silent in ([query for query in PANEL_QUERIES if word in query] for word in (" and ", " unless "))
    variable = next(each for each in DASHBOARD["templating"]["list"] if each["name"] == "instance")
    metric, label = re.fullmatch(r"label_values\((\w+), (\w+)\)", variable["query"]).groups()
    assert prometheus.ask(f"label/{label}/values", **{"match[]": metric}) == [prometheus.daemon.http]


def test_every_alert_is_evaluated_and_none_holds_for_a_healthy_daemon(prometheus):
    (group,) = prometheus.ask("rules")["groups"]
    assert {rule["name"]: rule["health"] for rule in group["rules"]} == {
        rule["alert"]: "ok" for rule in RULES
    }
    # Whether these hold depends on how busy the machine is, and on when the first scrape fell.
    timed = {"HydrofixSlow", "HydrofixFallingBehind", "HydrofixFeedSilent"}
    assert {rule["alert"] for rule in RULES if prometheus.query(rule["expr"])} <= timed


def test_every_metric_and_label_named_exists(prometheus):
    """A query for a misspelt one is valid, and silent for ever."""
    for query in PANEL_QUERIES + [rule["expr"] for rule in RULES]:
        selectors = SELECTOR.findall(query)
        assert selectors, query
        for selector in selectors:
            assert prometheus.query(selector), selector
            for label, values in re.findall(r'(\w+)![=~]"([^"]*)"', selector):
                for value in values.split("|"):
                    assert prometheus.query(f'{selector.partition("{")[0]}{{{label}="{value}"}}'), selector


def test_every_metric_has_a_panel_or_an_alert(prometheus):
    """A new uncertain parameter gets a metric by itself, and need not have a panel."""
    names = re.findall(r"# TYPE (hydrofix_(?!calibration_)\w+)", prometheus.daemon.get("/metrics")[1])
    used = " ".join(PANEL_QUERIES + [rule["expr"] for rule in RULES])
    assert len(names) > 20 and [name for name in names if name not in used] == []


def test_promtool_passes_the_metrics(prometheus):
    promtool("check", "metrics", text=prometheus.daemon.get("/metrics")[1])


def test_promtool_passes_the_configuration_and_a_test_of_every_rule():
    promtool("check", "config", PROMETHEUS / "prometheus.yml")
    promtool("test", "rules", PROMETHEUS / "alerts_test.yml")
    tests = yaml.safe_load((PROMETHEUS / "alerts_test.yml").read_text())["tests"]
    fired = {
        case["alertname"] for test in tests for case in test["alert_rule_test"] if case.get("exp_alerts")
    }
    assert fired == {rule["alert"] for rule in RULES}


def test_a_source_in_a_zone_fires_its_alert(prometheus):
    """Last, since it changes what the other tests look at."""
    with prometheus.daemon.publisher() as publisher:
        for seq in range(3):
            publisher.send(
                replace(source_spectrum(prometheus.site_file, seq), time_ns=START_NS + (20 + seq) * 10**9)
            )
        (alert,) = wait_until(
            lambda: prometheus.query('ALERTS{alertname="HydrofixSourceInZone"}'), "the alert"
        )
    assert (alert["metric"]["zone"], alert["metric"]["alertstate"]) == ("lane", "firing")
