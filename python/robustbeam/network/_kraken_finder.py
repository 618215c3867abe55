"""A KrakenSDR's address, and finding out which Heimdall answers there."""

import contextlib
import threading
from collections.abc import Callable, Generator, Iterator
from urllib.parse import urlsplit

from robustbeam._errors import RobustbeamError
from robustbeam.network import _kraken_protocol, _kraken_v2_protocol
from robustbeam.network._frames import Frame
from robustbeam.network._kraken_classic import Classic
from robustbeam.network._kraken_link import Link, connect
from robustbeam.network._kraken_server import Server
from robustbeam.network._kraken_v2 import V2

# Heimdall v2 speaks first, every 7 ms, and the classic one waits to be asked.
_GREETING_SECONDS = 0.05
_GREETING_SECONDS_OF_V2 = 3.0  # where only that is expected


def split_address(address: str) -> tuple[str, int | None]:
    """The host and any data port in `HOST`, `HOST:PORT` or either after `kraken://`."""
    with contextlib.suppress(ValueError):
        text = str(address).strip()
        url = urlsplit(text if "://" in text else f"kraken://{text}")
        extras = url.path.strip("/") or url.query or url.fragment or url.username
        host = url.hostname or ""
        host.encode("idna")  # Raises for a name that could never be looked up.
        has_two_ports = url.port is None or 0 < url.port < 65535
        if url.scheme == "kraken" and len(host.split()) == 1 and not extras and has_two_ports:
            return host, url.port
    raise RobustbeamError(
        f"{address!r} is no KrakenSDR address: write kraken://HOST or kraken://HOST:PORT, "
        "with an IPv6 address in square brackets"
    )


class Finder:
    """Looks afresh at each connection, as the radio's owner may have changed its software.

    `warn` and `note_shortfall` are for the `Server`.
    """

    def __init__(
        self, address: str, warn: Callable[[str, str], None], note_shortfall: Callable[[int], None]
    ) -> None:
        self._host, self._port = split_address(address)
        host = f"[{self._host}]" if ":" in self._host else self._host
        self.name = f"kraken://{host}" + (f":{self._port}" if self._port else "")
        self._reports = warn, note_shortfall
        self.server: Server | None = None  # The last that answered.

    @property
    def if_silent(self) -> str:
        if self.server or self._port == _kraken_v2_protocol.DATA_PORT:
            return (self.server or V2).if_silent
        return (
            f"Check that Heimdall runs there. Heimdall v2 serves port "
            f"{_kraken_v2_protocol.DATA_PORT} as it comes. The classic one serves port "
            f"{_kraken_protocol.DATA_PORT}, to one program at a time, and only with "
            "out_data_iface_type = eth"
        )

    @contextlib.contextmanager
    def frames(self, stopping: threading.Event) -> Iterator[Generator[Frame, None, None]]:
        """Those of the server that answers, which is `server` from then on."""
        failures = []
        for port in self._ports():
            with contextlib.ExitStack() as stack:
                try:
                    link = stack.enter_context(connect(self._host, port, stopping, finish=True))
                    self.server = self._identify(link, port)
                except OSError as error:
                    failures.append(error)
                    continue
                yield stack.enter_context(contextlib.closing(self.server.frames(link, stopping)))
                return
        # A server that is there and fails says more than a port that is closed.
        raise min(failures, key=lambda error: isinstance(error, ConnectionRefusedError))

    def _ports(self) -> list[int]:
        """Looking at v2 is harmless, while many other programs use the classic one's port."""
        ports = [_kraken_v2_protocol.DATA_PORT, _kraken_protocol.DATA_PORT]
        last = self.server.port if self.server else None
        return [self._port] if self._port else sorted(ports, key=lambda port: port != last)

    def _identify(self, link: Link, port: int) -> Server:
        classic = Classic(self._host, port, *self._reports)
        is_for_v2 = port == _kraken_v2_protocol.DATA_PORT and not self._port
        if not link.wait(_GREETING_SECONDS_OF_V2 if is_for_v2 else _GREETING_SECONDS):
            if is_for_v2:
                raise TimeoutError(f"port {port} is silent")
            classic.ask_for_frames(link)  # A v2 that is late ignores this.
        if link.begins_with(_kraken_protocol.V2_MAGIC):
            return V2(self._host, port, *self._reports)
        if is_for_v2:
            raise ConnectionError(f"another program answers on port {port}")
        return classic
