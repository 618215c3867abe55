"""From any input to any output: opening, scanning and receiving, for programs and commands alike.

Only the names that `robustbeam` itself offers are public.
"""

from typing import TYPE_CHECKING

from robustbeam._lazy import on_first_use

if TYPE_CHECKING:
    from robustbeam.receiving._aim import Aim, ArrayOrFile, ArrayOrSteering, as_array
    from robustbeam.receiving._beams import DEFAULT_ALGORITHM, MEASURED_MISMATCH
    from robustbeam.receiving._cleaning import teach_noise
    from robustbeam.receiving._compiling import compile_for_signal, compile_steps
    from robustbeam.receiving._controller import Controller, Retune
    from robustbeam.receiving._input import Input, excerpt, faults_of
    from robustbeam.receiving._inspection import Inspection, inspect
    from robustbeam.receiving._listing import Listing, channel_for, percent, table
    from robustbeam.receiving._loop import looped
    from robustbeam.receiving._news import channel_faults
    from robustbeam.receiving._opening import is_radio, open_input, parse_time
    from robustbeam.receiving._output import Output, check_destination, is_standard_output
    from robustbeam.receiving._receiver import Receiver
    from robustbeam.receiving._reference import Reference, read_reference
    from robustbeam.receiving._run_plot import RunPlot
    from robustbeam.receiving._scan import LISTEN_SECONDS, Scan, listing_of, scan, summary_of
    from robustbeam.receiving._signal import Signal
    from robustbeam.receiving._summary import Reception, Summary
    from robustbeam.receiving._tuner import Wish

__getattr__ = on_first_use(__name__)
