"""The private Redis. It keeps nothing on disk: PostgreSQL knows every job. Start it under the home's lock."""

import socket

from isohyet.local import programs
from isohyet.local.daemon import Daemon
from isohyet.local.home import Home


class Redis:
    def __init__(self, home: Home) -> None:
        self.home = home
        self.daemon = Daemon(home, "redis")

    @property
    def socket(self) -> str:
        return str(self.home.sockets() / "redis.sock")

    def url(self) -> str:
        return f"redis+socket://{self.socket}"

    def start(self) -> None:
        if not self.daemon.pid():
            address = ["--port", "0", "--unixsocket", self.socket, "--unixsocketperm", "700"]
            storage = ["--save", "", "--dir", str(self.home.sockets())]
            self.daemon.start([programs.redis_server(), *address, *storage])
        self.daemon.wait_until(self._listens, "The private Redis")

    def stop(self) -> bool:
        return self.daemon.stop()

    def _listens(self) -> bool:
        with socket.socket(socket.AF_UNIX) as client:
            return client.connect_ex(self.socket) == 0


def trouble(url: str) -> str | None:
    """Why the broker at `url` cannot be used, without its password; None when it answers."""
    from kombu import Connection

    if not url.startswith(("redis://", "rediss://", "redis+socket://", "sentinel://")):
        return "ISOHYET_BROKER_URL is not of the form redis://:PASSWORD@HOST:PORT/0."
    options = {"socket_timeout": 5, "socket_connect_timeout": 5}
    try:
        broker = Connection(url, transport_options=options)
    except ValueError:
        return "ISOHYET_BROKER_URL cannot be read. In a password, write @ as %40, / as %2F and % as %25."
    try:
        with broker:
            broker.ensure_connection(max_retries=0)
    except Exception as error:  # kombu passes on whatever its transport raises
        return f"Cannot connect to Redis: {str(error).rstrip('.')}."
    return None
