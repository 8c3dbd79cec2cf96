"""TLS sockets on which one broken connection does not break the others.

OpenSSL keeps one queue of errors for each thread, and must find it empty before every read or write. Python does
not empty it (python/cpython#148594), and all of Dask's connections share a thread. So from Python 3.12, with a
current OpenSSL, the "broken pipe" of a peer that has left is raised again on the next healthy connection.
Nothing here changes who is let in.
"""

import ssl
from typing import Any

from distributed import Security

_SPARE_CONTEXT = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)


def _forget_errors() -> None:
    """Clears this thread's queue of OpenSSL errors.

    Python has no call for this, but does it whenever it makes a connection's object: about 10 µs.
    """
    _SPARE_CONTEXT.wrap_bio(ssl.MemoryBIO(), ssl.MemoryBIO(), server_side=True)


class _Socket(ssl.SSLSocket):
    def do_handshake(self, *arguments: Any, **options: Any) -> None:
        _forget_errors()
        super().do_handshake(*arguments, **options)

    def read(self, *arguments: Any, **options: Any) -> Any:
        """Reads with no other connection's errors pending. `recv` and `recv_into` come here too."""
        _forget_errors()
        return super().read(*arguments, **options)

    def send(self, *arguments: Any, **options: Any) -> int:
        _forget_errors()
        return super().send(*arguments, **options)


def _with_our_sockets(arguments: dict[str, Any]) -> dict[str, Any]:
    if context := arguments["ssl_context"]:
        context.sslsocket_class = _Socket
    return arguments


class DriverSecurity(Security):
    """Dask's security settings for the user's own process, whose other connections are left as they are."""

    def get_connection_args(self, role: str) -> dict[str, Any]:
        return _with_our_sockets(super().get_connection_args(role))

    def get_listen_args(self, role: str) -> dict[str, Any]:
        return _with_our_sockets(super().get_listen_args(role))


def dask_setup(_node: object) -> None:
    """Gives a nanny or a worker our sockets.

    Dask calls this in their processes, where it makes the `Security` itself.
    """
    ssl.SSLContext.sslsocket_class = _Socket
