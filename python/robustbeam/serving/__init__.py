"""Private: a stream that looks like one RTL-SDR, on rtl_tcp."""

from typing import TYPE_CHECKING

from robustbeam._lazy import on_first_use

if TYPE_CHECKING:
    from robustbeam.serving._protocol import HOST, PORT
    from robustbeam.serving._server import Server

__getattr__ = on_first_use(__name__)
