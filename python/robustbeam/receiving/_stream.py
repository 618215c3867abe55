"""A band without its delays, tuned to a channel."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from robustbeam.arrays import Aligner, Array
from robustbeam.receiving._band import Band
from robustbeam.receiving._tuner import Piece, Tuner, Wish
from robustbeam.recordings import Capture

# In filter delays: how much before and after a stretch is read, for the filter and its notch.
_SETTLING = 4


class Stream:
    """The samples to work on, in bounded memory, and what is known of them.

    Attributes
    ----------
    band : Band
        The input before tuning, with the receiver's own `sample_rate` and `samples`.
    tuner : Tuner or None
        None for the whole band.
    channels : int
    sample_rate, frequency, samples
        After tuning. None where unknown, and `samples` also if it lasts until it is stopped.
    centre : float or None
        The frequency to which the receiver is tuned.
    offset : float
        Of the samples' 0 Hz from `centre`; 0 for the whole band.
    bandwidth : float or None
        The width that is flat; None for the whole band.
    files, positions
        Of a recording. A radio has no files.
    is_live : bool
        The samples come from a radio, and cannot be had again.
    report : dict
        Lines for the summary, by their heading. Reading adds to them.
    """

    def __init__(self, band: Band, wish: Wish | None) -> None:
        self.band, self.channels, self.report = band, band.channels, band.report
        self.files: tuple[Path, ...] = band.recording.files if band.recording else ()
        self.is_live = band.recording is None
        self.positions = band.recording.positions if band.recording else None
        self.tuner = tuner = Tuner(wish, band) if wish else None
        self.centre = tuner.centre if tuner else band.captures[0].frequency
        self.frequency = tuner.frequency if tuner else self.centre
        self.offset = tuner.offset if tuner else 0.0
        self.bandwidth = tuner.channel.bandwidth if tuner else None
        self.sample_rate = tuner.channel.output_rate if tuner else band.sample_rate
        self.samples = tuner.outputs_for(band.samples) if tuner and band.samples else band.samples
        if tuner:
            self.report["Channel"] = str(tuner)

    @property
    def bad_samples(self) -> np.ndarray:
        """(M,) how many the tuner took as zero in the last reading. The whole band keeps them."""
        return self.tuner.channel.bad_samples if self.tuner else np.zeros(self.channels, int)

    def take_arrival(self, capture: Capture) -> tuple[int | None, float | None]:
        """For a capture that a radio has just begun, the samples lost before it and its time."""
        step = self.tuner.channel.decimation if self.tuner else 1
        arrivals, lost, time = self.band.arrivals, 0, None
        while arrivals and arrivals[0].start <= capture.start * step:
            arrival = arrivals.popleft()
            lost, time = lost + arrival.lost, arrival.time
        return -(-lost // step) or None, time

    def pieces(
        self, array: Array | None, start: int = 0, stop: int | None = None
    ) -> Iterator[Piece]:
        """The samples, without the delays of the array's calibration. No piece spans two captures.

        A recording can be read again, and from `start` to `stop`; a radio goes on where it is.
        """
        aligner = Aligner(array.calibration if array else None, self.band.sample_rate)
        if self.tuner is None:
            for capture, x in self.band.chunks(start, stop):
                yield Piece(aligner.process(x), capture, capture.frequency)
            return
        step, margin = self.tuner.channel.decimation, _SETTLING * (self.tuner.channel.delay + 1)
        position = max(start - margin, 0)
        chunks = self.band.chunks(position * step, stop and (stop + margin) * step)
        for piece in self.tuner.pieces(((c, aligner.process(x)) for c, x in chunks), position):
            x = piece.x[:, max(start - position, 0) : stop and max(stop - position, 0)]
            position += piece.x.shape[1]
            if x.size:
                yield piece._replace(x=x)
