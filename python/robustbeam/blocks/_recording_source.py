"""The block that plays a recording."""

import bisect
import os
from collections.abc import Sequence

import numpy as np
import pmt

from robustbeam._errors import RobustbeamError
from robustbeam._warner import Warner
from robustbeam.blocks._base import Block
from robustbeam.blocks._messages import to_pmt
from robustbeam.blocks._pacing import Pacer
from robustbeam.network import PHASE_CONVERGED
from robustbeam.recordings import Capture, open_recording, recording_faults

_DONE = -1  # gr.WORK_DONE is an enum, which the gateway cannot take.


class recording_source(Block):
    """A recording in any format that `robustbeam run` reads, as one complex stream a channel.

    Every output is tagged with `rx_rate`, `rx_freq`, `noise_source`, `phase_state` and `gap`
    where the recording gives them. Missing samples are played as zeros.

    A gap's value is 0, for an unknown count. A read that fails is logged, and ends the stream.

    Parameters
    ----------
    paths : path or list of paths
        A file, one file a channel, a pattern or a folder.
    num_channels : int, optional
        How many channels the recording has. An interleaved raw file needs it; others are checked.
    repeat : bool
        Start again at the end, for ever.
    real_time : bool
        Play at the recording's sample rate, instead of as fast as the flowgraph takes it.
    format : str, optional
        The type of a raw file whose extension does not say, such as "cs16".
    channels : list of int, optional
        The channels to play, in order.
    variable : str, optional
        The variable of a .mat file.
    channel_axis : int, optional
        Which axis of a .npy or .mat array holds the channels.
    start, duration : int or float, optional
        The part to play: an int counts samples, a float seconds.
    sample_rate, frequency : float, optional
        In Hz, where the recording does not say.
    frame_axis : int, optional
        Which axis of a three-dimensional array counts the packets or frames.
    swap_iq : bool
        Q comes before I in the files.
    delays : list of int, optional
        The samples by which each played channel is late, as `robustbeam info` gives them.
    swap_iq_of : list of int, optional
        The played channels whose I and Q are the other way round from the rest.
    block_length : int, optional
        How many samples each channel of a raw file has before it is the next one's turn.
    """

    def __init__(
        self,
        paths: str | os.PathLike[str] | Sequence[str | os.PathLike[str]],
        num_channels: int | None = None,
        *,
        repeat: bool = False,
        real_time: bool = False,
        format: str | None = None,
        channels: Sequence[int] | None = None,
        variable: str | None = None,
        channel_axis: int | None = None,
        start: float | None = None,
        duration: float | None = None,
        sample_rate: float | None = None,
        frequency: float | None = None,
        frame_axis: int | None = None,
        swap_iq: bool = False,
        delays: Sequence[int] | None = None,
        swap_iq_of: Sequence[int] | None = None,
        block_length: int | None = None,
    ) -> None:
        recording = open_recording(
            paths,
            format=format,
            num_channels=num_channels,
            channels=channels,
            variable=variable,
            channel_axis=channel_axis,
            start=start,
            duration=duration,
            sample_rate=sample_rate,
            frequency=frequency,
            frame_axis=frame_axis,
            swap_iq=swap_iq,
            delays=delays,
            swap_iq_of=swap_iq_of,
            block_length=block_length,
        )
        if real_time and recording.sample_rate is None:
            recording.close()
            raise RobustbeamError(
                "The recording does not state its sample rate. Give it, to play in real time."
            )
        super().__init__("recording_source", 0, recording.channels)
        self._recording, self._repeat, self._position = recording, repeat, 0
        self._starts = [capture.start for capture in recording.captures] + [recording.samples]
        self._has_calibration = any(c.calibration and not c.unsettled for c in recording.captures)
        self._has_unsettled = any(capture.unsettled for capture in recording.captures)
        self._pacer = Pacer(recording.sample_rate if real_time else None)
        # Fixed delays may be taken out by a later block.
        for note in (*recording.notes, *recording_faults(recording, None, measures_delays=True)):
            Warner("recording_source")(note)

    def start(self) -> bool:
        self._pacer.restart()
        return super().start()

    def stop(self) -> bool:
        self._recording.close()  # Reading opens the files again.
        return super().stop()

    def _work(self, input_items: list[np.ndarray], output_items: list[np.ndarray]) -> int:
        if self._position == self._recording.samples:
            if not self._repeat:
                return _DONE
            self._position = 0
        capture = bisect.bisect_right(self._starts, self._position) - 1
        left = self._starts[capture + 1] - self._position
        count = self._pacer.allow(min(len(output_items[0]), left))
        try:
            self._recording.read_into(self._position, [out[:count] for out in output_items])
        except (RobustbeamError, OSError) as error:  # Raised, it would stall the flowgraph.
            Warner("recording_source")(f"stopped at sample {self._position}: {error}")
            return _DONE
        for out in output_items if count else ():
            if np.isnan(out[:count].view(np.float32).min()):  # It would stay in any later filter.
                out[:count][np.isnan(out[:count])] = 0
        if count and self._position == self._starts[capture]:
            self._tag(self._recording.captures[capture])
        self._position += count
        return count

    def _tag(self, capture: Capture) -> None:
        is_noise = capture.calibration and not capture.unsettled
        phase_state = 0 if capture.unsettled else PHASE_CONVERGED
        tags = {
            "rx_rate": self._recording.sample_rate and float(self._recording.sample_rate),
            "rx_freq": capture.frequency and float(capture.frequency),
            "noise_source": is_noise if self._has_calibration else None,
            "phase_state": phase_state if self._has_unsettled else None,
            "gap": np.uint64(0) if capture.gap else None,  # How many samples is not known.
        }
        for port in range(self._recording.channels):
            for name, value in tags.items():
                if value is not None:
                    offset = self.nitems_written(port)
                    self.add_item_tag(port, offset, pmt.intern(name), to_pmt(value))
