"""The block that plays a simulated scene."""

from collections.abc import Iterable, Sequence

import numpy as np
import pmt

from robustbeam.blocks._base import Block, setter
from robustbeam.blocks._pacing import Pacer
from robustbeam.receiving import ArrayOrFile, as_array
from robustbeam.simulation import Scene, Source


class simulated_source(Block):
    """What an array receives from a wanted source and jammers, as M complex streams.

    If a source is given in hertz, the scene is a band, and is tagged as a radio's would be: with
    `rx_rate` and, for an array in metres, `rx_freq`.

    Parameters
    ----------
    array : Array or path
        The antennas, or an array file.
    wanted, jammers, snr_db, gain_error_db, phase_error_deg, seed
        As for `robustbeam.simulation.Scene`.
    sample_rate : float, optional
        The scene's, and the pace at which it plays. Without it, as fast as the flowgraph runs.
    wanted_input : bool
        Take the wanted signal's waveform from one complex input, such as a modulator's.
    dc_offset_db : float, optional
        As for `Scene`.
    real_time : bool
        If false, play as fast as the flowgraph runs, whatever the sample rate.
    skew, ripple_db
        As for `Scene`.
    """

    def __init__(
        self,
        array: ArrayOrFile,
        wanted: Source,
        jammers: Iterable[Source] = (),
        snr_db: float = 15.0,
        gain_error_db: float = 0.0,
        phase_error_deg: float = 0.0,
        seed: int = 0,
        *,
        sample_rate: float | None = None,
        wanted_input: bool = False,
        dc_offset_db: float | None = None,
        real_time: bool = True,
        skew: float | Sequence[float] = 0.0,
        ripple_db: float = 0.0,
    ) -> None:
        errors, wide = (gain_error_db, phase_error_deg), (skew, ripple_db)
        self._scene = Scene(
            as_array(array),
            wanted,
            jammers,
            snr_db,
            *errors,
            seed,
            sample_rate,
            dc_offset_db,
            *wide,
        )
        super().__init__("simulated_source", int(bool(wanted_input)), len(self._scene.array))
        self._pacer = Pacer(None)
        self._tagged_rate: float | None = None
        self.set_sample_rate(sample_rate, real_time)

    @property
    def scene(self) -> Scene:
        """The scene, which knows the true SINR of any weights."""
        return self._scene

    @setter
    def set_wanted(self, wanted: Source) -> None:
        """Move or change the wanted source."""
        self._scene.wanted = wanted

    @setter
    def set_jammers(self, jammers: Iterable[Source]) -> None:
        """Move, change, add or remove jammers."""
        self._scene.jammers = jammers

    def set_sources(self, wanted: Source, jammers: Iterable[Source]) -> None:
        """`set_wanted` and `set_jammers` in one call."""
        self.set_wanted(wanted)
        self.set_jammers(jammers)

    @setter
    def set_snr_db(self, snr_db: float) -> None:
        """Set how far the noise is below a source of 0 dB."""
        self._scene.snr_db = snr_db

    @setter
    def set_sample_rate(self, sample_rate: float | None, real_time: bool = True) -> None:
        """Set the scene's rate and play at it. With None, play the same as fast as possible."""
        if sample_rate is not None:
            self._scene.sample_rate = sample_rate
        paced = real_time and sample_rate is not None
        self._pacer.sample_rate = self._scene.sample_rate if paced else None
        self._pacer.restart()

    def start(self) -> bool:
        self._pacer.restart()
        self._tagged_rate = None
        return super().start()

    def _work(self, input_items: list[np.ndarray], output_items: list[np.ndarray]) -> int:
        count = self._pacer.allow(len(output_items[0]))
        x, _ = self._scene.generate(count, *(waveform[:count] for waveform in input_items))
        for out, row in zip(output_items, x, strict=True):
            out[:count] = row
        if count and self._scene.sample_rate != self._tagged_rate:
            self._tag_a_band()
        return count

    def _tag_a_band(self) -> None:
        scene = self._scene
        if not any(each.offset_hz or each.bandwidth_hz for each in (scene.wanted, *scene.jammers)):
            return
        self._tagged_rate = scene.sample_rate
        tags = {"rx_rate": scene.sample_rate, "rx_freq": scene.array.frequency}
        for port in range(len(scene.array)):
            for key, value in tags.items():
                if value is not None:
                    at = self.nitems_written(port)
                    self.add_item_tag(port, at, pmt.intern(key), pmt.from_double(value))
