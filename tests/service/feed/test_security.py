import shutil
import stat

import pytest
from typer.testing import CliRunner

from hydrofix.cli.main import app
from hydrofix.errors import InputError
from hydrofix.service.feed.security import client_keys, make_keys
from hydrofix.service.feed.sender import Sender
from hydrofix.service.feed.sockets import warn_if_exposed
from tests.support.daemon import Estimates, running_daemon
from tests.support.small_site import source_spectrum, write_small_site


def test_keys_are_private_and_never_overwritten(tmp_path):
    command = ["keys", str(tmp_path / "keys" / "pier.1")]
    public, secret = CliRunner().invoke(app, command).stdout.split()
    assert (public, secret) == (f"{command[1]}.key", f"{command[1]}.key_secret")
    assert stat.S_IMODE((tmp_path / secret).stat().st_mode) == 0o600
    assert CliRunner().invoke(app, command).exit_code == 2


@pytest.mark.parametrize(
    "text", ["", "public-key", 'public-key = "short"', "public-key = " + "~" * 40, "\0\xff"]
)
def test_a_damaged_key_file_is_a_mistake(tmp_path, text):
    _, secret = make_keys(tmp_path / "own")
    (tmp_path / "bad.key").write_text(text)
    with pytest.raises(InputError, match=r"bad\.key"):
        client_keys(secret, tmp_path / "bad.key")


def test_only_allowed_keys_can_send_or_watch(tmp_path):
    daemon_key, _ = make_keys(tmp_path / "daemon")
    friend_key, friend_secret = make_keys(tmp_path / "friend")
    stranger_key, stranger_secret = make_keys(tmp_path / "stranger")
    friend, stranger = client_keys(friend_secret, daemon_key), client_keys(stranger_secret, daemon_key)
    (tmp_path / "allowed").mkdir()
    shutil.copy(friend_key, tmp_path / "allowed")
    site = write_small_site(tmp_path, 'secret_key_file = "daemon.key_secret"\nallowed_keys_dir = "allowed"')
    with (
        running_daemon(site, frames=3) as daemon,
        Sender(daemon.frames[1], keys=stranger) as unlisted,
        Sender(daemon.frames[2]) as keyless,
        Estimates(daemon.estimates, stranger).socket as unlisted_watcher,
        Estimates(daemon.estimates).socket as keyless_watcher,
        daemon.publisher(0, friend) as publisher,
    ):
        for endpoint in daemon.frames[1:]:
            daemon.wait_until(lambda endpoint=endpoint: f"{endpoint}: the handshake failed" in daemon.log)
        estimates = daemon.subscribe(friend)
        publisher.send(source_spectrum(site))
        assert estimates.next()["status"] == "ok"
        assert not unlisted_watcher.poll(300)
        assert not any([keyless_watcher.poll(0), unlisted.has_subscriber(), keyless.has_subscriber()])
        assert daemon.metric("hydrofix_subscriptions") == daemon.metric("hydrofix_feeds_connected") == 1
        assert daemon.metric("hydrofix_frames_refused_total", reason="too_large") == 0

        shutil.copy(stranger_key, tmp_path / "allowed")
        daemon.reload()
        daemon.wait_until(unlisted.has_subscriber)
        assert daemon.stop() == 0


@pytest.mark.parametrize(
    ("endpoint", "warns"),
    [
        ("tcp://127.0.0.1:5556", False),
        ("tcp://localhost:5556", False),
        ("tcp://[::1]:5556", False),
        ("ipc:///run/hydrofix", False),
        ("tcp://0.0.0.0:5556", True),
        ("tcp://*:5556", True),
        ("tcp://eth0:5556", True),
    ],
)
def test_an_endpoint_beyond_loopback_is_warned_of(endpoint, warns, caplog):
    warn_if_exposed(endpoint)
    assert ("no keys" in caplog.text) == warns
