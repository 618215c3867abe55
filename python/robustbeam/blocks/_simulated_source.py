"""The block that plays a simulated scene."""

from collections.abc import Iterable

import numpy as np

from robustbeam._quantities import parse_frequency
from robustbeam.blocks._base import Block, setter
from robustbeam.blocks._look import ArrayOrFile, as_array
from robustbeam.blocks._pacing import Pacer
from robustbeam.simulation import Scene, Source


class simulated_source(Block):
    """What an array receives from a wanted source and jammers, as M complex streams.

    Parameters
    ----------
    array : Array or path
        The antennas, or an array file.
    wanted, jammers, snr_db, gain_error_db, phase_error_deg, seed
        As for `robustbeam.simulation.Scene`.
    sample_rate : float, optional
        Play at this many samples a second. Without it, as fast as the flowgraph takes them.
    wanted_input : bool
        Take the wanted signal's waveform from one complex input, such as a modulator's.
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
    ) -> None:
        self._scene = Scene(
            as_array(array), wanted, jammers, snr_db, gain_error_db, phase_error_deg, seed
        )
        super().__init__("simulated_source", int(bool(wanted_input)), len(self._scene.array))
        self._pacer = Pacer(None)
        self.set_sample_rate(sample_rate)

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

    @setter
    def set_snr_db(self, snr_db: float) -> None:
        """Set how far the noise is below a source of 0 dB."""
        self._scene.snr_db = snr_db

    @setter
    def set_sample_rate(self, sample_rate: float | None) -> None:
        """Play at this many samples a second or, with None, as fast as possible."""
        self._pacer.sample_rate = None if sample_rate is None else parse_frequency(sample_rate)
        self._pacer.restart()

    def start(self) -> bool:
        self._pacer.restart()
        return super().start()

    def work(self, input_items: list[np.ndarray], output_items: list[np.ndarray]) -> int:
        count = self._pacer.allow(len(output_items[0]))
        x, _ = self._scene.generate(count, *(waveform[:count] for waveform in input_items))
        for out, row in zip(output_items, x, strict=True):
            out[:count] = row
        return count
