"""Opening a recording or a radio, scanning it and drawing it, for programs and commands alike.

Only the names that `robustbeam` itself offers are public.
"""

from typing import TYPE_CHECKING

from robustbeam._lazy import on_first_use

if TYPE_CHECKING:
    from robustbeam.receiving._arguments import parse_time
    from robustbeam.receiving._band import SHORT_CHUNK, Band, Chunks, band_of
    from robustbeam.receiving._faults import THOROUGH, recording_faults, remedy_for
    from robustbeam.receiving._input import Input
    from robustbeam.receiving._listing import Listing, channel_for, table
    from robustbeam.receiving._opening import is_radio, open_input
    from robustbeam.receiving._radio import Radio
    from robustbeam.receiving._run_plot import RunPlot
    from robustbeam.receiving._scan import LISTEN_SECONDS, Scan, scan
    from robustbeam.receiving._signal import Signal
    from robustbeam.receiving._stream import Stream
    from robustbeam.receiving._tuner import Wish

__getattr__ = on_first_use(__name__)
