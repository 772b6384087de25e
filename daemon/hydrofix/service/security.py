"""CURVE keys, and the list of those that may connect."""

import logging
import os
import struct
from pathlib import Path
from typing import NamedTuple

import zmq
import zmq.auth
from zmq.auth.thread import ThreadAuthenticator
from zmq.utils import z85

from hydrofix.errors import InputError
from hydrofix.service.sockets import Context, Socket
from hydrofix.service.throttle import ThrottledLog

log = logging.getLogger(__name__)

_KEY_BYTES = 32


class KeyPair(NamedTuple):
    public: bytes
    secret: bytes


def make_keys(stem: Path) -> tuple[Path, Path]:
    """Write STEM.key, to hand out, and STEM.key_secret, which only its owner can read."""
    public_file, secret_file = (stem.with_name(stem.name + suffix) for suffix in (".key", ".key_secret"))
    if public_file.exists() or secret_file.exists():
        raise InputError(f"{stem} already has keys: choose another name, or remove them first")
    umask = os.umask(0o077)
    try:
        stem.parent.mkdir(parents=True, exist_ok=True)
        zmq.auth.create_certificates(stem.parent, stem.name)
        public_file.chmod(0o644)
    except OSError as error:
        raise InputError(f"cannot write {secret_file}: {error.strerror}. Choose another folder") from error
    finally:
        os.umask(umask)
    return public_file, secret_file


def read_public_key(path: Path) -> bytes:
    return _read(path)[0]


def read_key_pair(path: Path) -> KeyPair:
    public, secret = _read(path)
    if secret is None:
        raise InputError(f"{path} holds no secret key: give the .key_secret file that `hydrofix keys` wrote")
    return KeyPair(public, secret)


def read_allowed_keys(folder: Path) -> frozenset[bytes]:
    keys = frozenset(read_public_key(path) for path in folder.glob("*.key"))
    if not keys:
        raise InputError(f"{folder} holds no .key file: copy there the public key of each peer to be let in")
    return keys


def _read(path: Path) -> tuple[bytes, bytes | None]:
    try:
        public, secret = zmq.auth.load_certificate(path)
        if any(len(z85.decode(key)) != _KEY_BYTES for key in (public, secret) if key is not None):
            raise ValueError("wrong length")
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or 'no such file'}") from error
    except (ValueError, KeyError, struct.error) as error:
        raise InputError(f"{path} is not a key file: make one with `hydrofix keys`") from error
    return public, secret


def trust_only(socket: Socket, server_key: bytes, own: KeyPair) -> None:
    """Make the connections that follow encrypted, and to the holder of `server_key` alone."""
    socket.curve_publickey, socket.curve_secretkey = own
    socket.curve_serverkey = server_key


class Gate:
    """Admits the allowed keys. CURVE alone would admit anyone who knows our public key."""

    def __init__(self, context: Context, secret_key_file: Path | None, allowed_keys_dir: Path | None) -> None:
        if secret_key_file is None or allowed_keys_dir is None:
            raise InputError("a secret key file and a folder of allowed keys go together: give both")
        self._own = read_key_pair(secret_key_file)
        self.allowed = read_allowed_keys(allowed_keys_dir)
        self._log = ThrottledLog(log)
        self._authenticator = ThreadAuthenticator(context)
        self._authenticator.start()
        self._authenticator.configure_curve_callback(credentials_provider=self)

    def guard(self, socket: Socket) -> None:
        """Call before binding."""
        socket.curve_publickey, socket.curve_secretkey = self._own
        socket.curve_server = True
        socket.zap_domain = b"hydrofix"

    def callback(self, domain: str, key: bytes) -> bool:
        """pyzmq asks this of each peer."""
        if key not in self.allowed:
            self._log.warning("key", "turned away a peer whose key is not allowed: %s", key.decode())
        return key in self.allowed

    def close(self) -> None:
        self._authenticator.stop()
