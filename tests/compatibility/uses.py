"""Small uses of hydrofix, made as a user's own programs would make them."""

import json
import re
import shutil
from typing import NamedTuple

import msgpack
import numpy as np
import soundfile
import zmq
from prometheus_client.parser import text_string_to_metric_families
from typer.testing import CliRunner

from hydrofix import Estimator, load_site
from hydrofix.cli.main import app
from tests.compatibility.interface import RELEASED, SITE_FILES, SITES, STARTER, leaves
from tests.support.daemon import TIMEOUT_S, running_daemon

START_NS = 1_700_000_000 * 10**9
_RATE_HZ = 1000
_ROUTES = ("/", "/metrics", "/healthz", "/readyz")
# Their values come from the site file or from the choice of buckets.
_OPEN_LABELS = ("site", "version", "le")


class Case(NamedTuple):
    """Clear sources, either far from the array or over a rigid floor, where the model is whole."""

    site: str
    sources_m: list
    search: str = ""


CASES = {
    "bartlett": Case("starter", [(0, 3210, 47)]),
    "mvdr": Case("starter", [(0, 4480, 71)], 'processor = "mvdr"'),
    "wnc": Case("starter", [(0, 2730, 33)], 'processor = "wnc"'),
    "two sources": Case("starter", [(0, 2950, 62), (0, 5120, 28)], 'max_sources = 2\nprocessor = "bartlett"'),
    "exhaustive": Case("toolbox", [(0, 3340, 52)], 'strategy = "exhaustive"'),
    "bearing": Case("line", [(1500, 1300, 58)], 'strategy = "multilevel"'),
    "misfit": Case("rigid", [(18.3, 27.1, 24.6)], 'processor = "misfit"'),
    "cutoff": Case("rigid", [(26.4, 15.6, 19.4)], 'processor = "misfit"\nstrategy = "cutoff"'),
}


def recorded_spectra(name):
    with np.load(RELEASED / "spectra.npz") as spectra:
        return spectra[name]


def estimator_for(name, folder):
    case = CASES[name]
    site_file = shutil.copytree(SITES, folder / name) / "site.toml"
    text = SITE_FILES[case.site].read_text()
    site_file.write_text(text.replace("\n[search]\n", f"\n[search]\n{case.search}\n"))
    return Estimator(load_site(site_file))


def estimates(folder):
    return {name: estimator_for(name, folder).estimate(recorded_spectra(name)).to_message() for name in CASES}


def message_keys(messages):
    """Every key, and every type but nil that it has in these messages."""
    pairs = [(re.sub(r"\[\d+]", "[]", path), value) for each in messages for path, value in leaves(each)]
    typed = {f"{path}: {type(value).__name__}" for path, value in pairs if value is not None}
    # A key that is nil here may hold a map or a list in a later release.
    parents = {path[: end.start()] for path, _ in pairs for end in re.finditer(r"(?<=\w)(\.|\[|$)", path)}
    return sorted(typed | parents)


def _samples():
    """Six seconds of the `bartlett` case as `[sample, channel]`, at half of full scale."""
    turns = np.outer(np.arange(6 * _RATE_HZ) / _RATE_HZ, load_site(STARTER).signal.tones_hz)
    samples = (np.exp(2j * np.pi * turns) @ recorded_spectra("bartlett")[0]).real
    samples += np.random.default_rng(0).normal(0, samples.std(), samples.shape)
    return samples / np.abs(samples).max() / 2


def printed(folder):
    """The first estimate that `locate` prints for a recording, and each command's CSV columns."""

    def lines(*words):
        result = CliRunner().invoke(app, [str(word) for word in words], catch_exceptions=False)
        assert result.exit_code == 0, result.stderr
        return result.stdout.splitlines()

    recording = folder / "recording.wav"
    soundfile.write(recording, _samples(), _RATE_HZ)
    options = {
        "locate": [recording],
        "modes": ["--frequency=80"],
        "field": ["--frequency=80", "--source=0,3000,40", "--points", SITES / "line.csv"],
    }
    columns = [
        f"{command} --csv: {column}"
        for command, words in options.items()
        for column in lines(command, STARTER, *words, "--csv")[0].split(",")
    ]
    return json.loads(lines("locate", STARTER, recording, "--json")[0]), columns


class Served(NamedTuple):
    estimates: list
    routes: list
    metrics: list


def serve(journal):
    """Feeds a daemon frames of each type, then spectra of a source, of noise and of nothing."""
    site_file = journal.with_name("served.toml")
    tables = f'[uncertain]\nwater_depth_m = 0.1\n[daemon]\njournal = "{journal.name}"\nsilence_s = 600\n'
    site_file.write_text(STARTER.read_text() + tables)
    with (
        running_daemon(site_file) as daemon,
        zmq.Context() as context,
        context.socket(zmq.XPUB) as sender,
    ):
        subscriber = daemon.subscribe()
        sender.linger = 0
        sender.bind(daemon.frames[0])
        assert sender.poll(1000 * TIMEOUT_S), "the daemon did not subscribe"
        for message in _frames():
            sender.send_multipart([b"frame", msgpack.packb(message)])
        published = subscriber.until(lambda each: each["status"] == "ok")
        for message in _spectra():
            sender.send_multipart([b"spectrum", msgpack.packb(message)])
            published += subscriber.until(lambda each, sent=message: each["start_ns"] == sent["time_ns"])
        routes = [route for route in _ROUTES if daemon.get(route)[0] == 200]
        return Served(published, routes, _series(daemon.get("/metrics")[1]))


def _frames():
    samples, length = _samples(), _RATE_HZ // 2
    for seq in range(len(samples) // length):
        for first, (dtype, full_scale) in enumerate({"int16": 2**15, "int32": 2**31, "float32": 1}.items()):
            block = samples[seq * length : (seq + 1) * length, first::3] * full_scale
            yield {
                "v": 1,
                "sender": dtype,
                "seq": seq,
                "time_ns": START_NS + seq * length * 10**9 // _RATE_HZ,
                "sample_rate_hz": _RATE_HZ,
                "channels": list(range(first, samples.shape[1], 3)),
                "dtype": dtype,
                "data": block.astype(dtype).tobytes(),
            }


def _spectra():
    source = recorded_spectra("bartlett")
    source[..., 5] = 0
    noise = np.random.default_rng(0).normal(size=(*source.shape, 2)) @ [1, 1j]
    for seq, spectra in enumerate((source, noise, 0 * noise)):
        yield {
            "v": 1,
            "sender": "spectra",
            "seq": seq,
            "time_ns": START_NS + (10 + 2 * seq) * 10**9,
            "channels": list(range(source.shape[2])),
            "tones_hz": list(load_site(STARTER).signal.tones_hz),
            "data": spectra.astype("<c8").tobytes(),
        }


def _series(exposition):
    """Each label stands apart, so that a series may gain one."""
    found = set()
    for family in text_string_to_metric_families(exposition):
        for sample in family.samples:
            found.add(f"{sample.name}: {family.type}")
            for label, value in sample.labels.items():
                found.add(f"{sample.name}{{{label if label in _OPEN_LABELS else f'{label}={value}'}}}")
    return sorted(each for each in found if each.startswith("hydrofix_"))
