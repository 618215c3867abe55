"""The block that cleans a whole band."""

import numbers
import os
from dataclasses import asdict

import numpy as np

from robustbeam._errors import RobustbeamError
from robustbeam._quantities import parse_frequency
from robustbeam.blocks._combiner import STATUS_PORT, Learner
from robustbeam.cleaning import Cleaner, CleanerStatus
from robustbeam.receiving import ArrayOrFile, Controller, as_array, open_input, teach_noise


class cleaner(Learner):
    """M complex streams in; out, every transmitter in the band without the interference.

    Message ports: `command` in, with `freeze` and `reset`; `status` out.

    Parameters
    ----------
    array : int, Array or path
        The number of antennas, or their geometry, of which only that number counts.
    sample_rate, signal_width, longest
        As for `robustbeam.Cleaner`.
    noise_from : path, optional
        A recording of the noise alone, with the same settings. Its nulls are held.
    frozen : bool
        Start with the nulls held.
    report_interval : float
        Seconds between messages on `status`.
    """

    def __init__(
        self,
        array: int | ArrayOrFile,
        sample_rate: float,
        signal_width: float,
        longest: float | None = None,
        *,
        noise_from: str | os.PathLike[str] | None = None,
        frozen: bool = False,
        report_interval: float = 0.5,
    ) -> None:
        antennas = array if isinstance(array, int | numbers.Real) else len(as_array(array))
        self._cleaner = Cleaner(antennas, sample_rate, signal_width, longest)  # type: ignore[arg-type]
        rate = parse_frequency(sample_rate)
        if noise_from:
            try:
                noise = open_input(noise_from, num_channels=int(antennas))
            except RobustbeamError as error:
                raise RobustbeamError(f"noise_from: {error}") from error
            with noise:
                teach_noise(self._cleaner, noise, rate)
        controller = Controller(self._cleaner, sample_rate=rate)
        is_held = frozen or bool(noise_from)
        super().__init__("cleaner", int(antennas), 1, controller, is_held, report_interval)

    @property
    def status(self) -> CleanerStatus:
        """What is being nulled."""
        return self._cleaner.status

    def _combine(self, inputs: list[int], outputs: list[int], count: int) -> None:
        self._cleaner._process_at(inputs, outputs[0], count)

    def _report(self) -> None:
        if not self._is_connected(STATUS_PORT):
            return
        status = self.status
        fields = {name: value for name, value in asdict(status).items() if name != "nulled"}
        for name in ("low_hz", "high_hz", "sources", "strength_db", "fall_db"):
            fields[f"nulled_{name}"] = np.array([getattr(b, name) for b in status.nulled], "f4")
        fields |= {"dead_channels": np.array(status.dead_channels, np.int32)}
        said = {"algorithm": "cleaner", "sources": status.sources, "advice": status.advice()}
        self._publish_status(fields | said)
