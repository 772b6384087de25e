"""CURVE keys. The daemon is the server on both its sockets, whichever side binds."""

import logging
import os
import struct
from pathlib import Path
from typing import NamedTuple

import zmq.auth
from zmq.auth.thread import ThreadAuthenticator
from zmq.utils import z85

from hydrofix.errors import InputError
from hydrofix.formats.text import file_error
from hydrofix.service.feed.sockets import Context, Socket
from hydrofix.service.throttle import ThrottledLog

log = logging.getLogger(__name__)

_KEY_BYTES = 32
_DOMAIN = "hydrofix"


class KeyPair(NamedTuple):
    public: bytes
    secret: bytes


class ClientKeys(NamedTuple):
    """What a sender or a watcher needs: its own keys, and the daemon's public one."""

    own: KeyPair
    daemon: bytes

    def secure(self, socket: Socket) -> None:
        """Call before binding or connecting."""
        socket.curve_publickey, socket.curve_secretkey = self.own
        socket.curve_serverkey = self.daemon


def client_keys(secret_key_file: Path | None, daemon_key_file: Path | None) -> ClientKeys | None:
    if secret_key_file is None and daemon_key_file is None:
        return None
    if secret_key_file is None or daemon_key_file is None:
        raise InputError("--secret-key and --daemon-key go together: give both")
    return ClientKeys(_read_pair(secret_key_file), _read(daemon_key_file)[0])


def make_keys(stem: Path) -> tuple[Path, Path]:
    """Write STEM.key, to hand out, and STEM.key_secret, which only its owner can read."""
    public_file, secret_file = (stem.parent / f"{stem.name}{suffix}" for suffix in (".key", ".key_secret"))
    try:
        stem.parent.mkdir(parents=True, exist_ok=True)
        if os.path.lexists(public_file) or os.path.lexists(secret_file):
            raise InputError(f"{stem} already has keys: choose another name, or remove them first")
        secret_file.touch(mode=0o600, exist_ok=False)
        zmq.auth.create_certificates(stem.parent, stem.name)
    except OSError as error:
        raise file_error(secret_file, "write", error) from error
    return public_file, secret_file


class Gate:
    """Admits the allowed keys. CURVE alone would admit anyone who knows our public key."""

    def __init__(self, context: Context, secret_key_file: Path, allowed_keys_dir: Path) -> None:
        self._own = _read_pair(secret_key_file)
        self._folder = allowed_keys_dir
        self.read_allowed_keys()
        self._log = ThrottledLog(log)
        # pyzmq would log every attempt, at a rate that the peer chooses.
        self._authenticator = ThreadAuthenticator(context, log=logging.Logger("zap", logging.CRITICAL))
        self._authenticator.start()
        self._authenticator.configure_curve_callback(_DOMAIN, self)

    def read_allowed_keys(self) -> None:
        allowed = {_read(path)[0] for path in self._folder.glob("*.key")}
        if not allowed:
            raise InputError(f"{self._folder} holds no .key file: copy there the public key of each peer")
        self._allowed = allowed

    def secure(self, socket: Socket) -> None:
        """Call before binding or connecting."""
        socket.curve_publickey, socket.curve_secretkey = self._own
        socket.curve_server = True
        socket.zap_domain = _DOMAIN.encode()

    def callback(self, domain: str, key: bytes) -> bool:
        """pyzmq asks this of each peer."""
        if key not in self._allowed:
            self._log.warning(
                "key", "turned away a peer whose key is not in %s: %s", self._folder, key.decode()
            )
        return key in self._allowed

    def is_alive(self) -> bool:
        return self._authenticator.is_alive()

    def close(self) -> None:
        self._authenticator.stop()


def _read_pair(path: Path) -> KeyPair:
    public, secret = _read(path)
    if secret is None:
        raise InputError(f"{path} holds no secret key: give the .key_secret file that `hydrofix keys` wrote")
    return KeyPair(public, secret)


def _read(path: Path) -> tuple[bytes, bytes | None]:
    try:
        public, secret = zmq.auth.load_certificate(path)
        if any(len(z85.decode(key)) != _KEY_BYTES for key in (public, secret) if key is not None):
            raise ValueError("wrong length")
    except OSError as error:
        raise file_error(path, "read", error) from error
    except (ValueError, KeyError, IndexError, struct.error) as error:
        raise InputError(f"{path} is not a key file as `hydrofix keys` wrote it: copy it again") from error
    return public, secret
