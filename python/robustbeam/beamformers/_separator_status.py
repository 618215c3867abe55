"""What a separator says of itself."""

from dataclasses import dataclass

from robustbeam.arrays import Array
from robustbeam.beamformers._advice import find_bearing
from robustbeam.tracking import OutputState

EMPTY, MIXED, AWAY = OutputState.EMPTY.value, OutputState.MIXED.value, OutputState.AWAY.value


@dataclass(frozen=True)
class OutputStatus:
    """One output of a `Separator`.

    Attributes
    ----------
    state
        "receiving"; "mixed" if it carries more than one source; "unsure" if that may be only
        static or noise; "away" while its source is off the air; or "empty" if it has none.
    sinr_db
        None unless it is "receiving", and where the samples cannot tell: under echoes, or if the
        noise cannot be told from the sources.
    steering
        Its source's signature: the measured steering vector, which a beamformer also takes.
    """

    state: str = EMPTY
    sinr_db: float | None = None
    steering: tuple[complex, ...] | None = None


@dataclass(frozen=True)
class SeparatorStatus:
    """What a `Separator` is doing.

    Attributes
    ----------
    snapshots, dead_channels, bad_samples
        As in `Status`.
    outputs
        An `OutputStatus` for each.
    sources
        How many are on the air, with an output or without.
    spare_antennas
        How many more could be nulled.
    carried
        For each output, for how many snapshots so far it has carried a source.
    """

    snapshots: int
    outputs: tuple[OutputStatus, ...]
    sources: int
    spare_antennas: int
    dead_channels: tuple[int, ...]
    bad_samples: int
    carried: tuple[int, ...] = ()

    def bearings(self, array: Array, elevation: float = 0.0) -> tuple[float | None, ...]:
        """Each output's azimuth in degrees, if the `array` is calibrated; None where it is empty.

        Of directions that the array cannot tell apart, the nearest to boresight is given.
        """
        return tuple(
            find_bearing(output.steering, array, 0.0, elevation).azimuth
            if output.steering
            else None
            for output in self.outputs
        )

    def advice(self, first: int = 0) -> str:
        """What could not be separated, and the remedy, in sentences; or "" if all could.

        `first` is the number by which it calls the first output.
        """
        said = []
        if mixed := [
            str(k) for k, output in enumerate(self.outputs, first) if output.state == MIXED
        ]:
            which = (
                f"Outputs {', '.join(mixed)} are mixtures"
                if mixed[1:]
                else f"Output {mixed[0]} is a mixture"
            )
            causes = "noise-like sources with the same spectrum and timing cannot be separated"
            if not self.spare_antennas:
                causes += ", nor can more sources than antennas"
            said.append(f"{which}: {causes}. Tune to a narrower channel, or add antennas.")
        elif not self.spare_antennas:
            said.append("Every antenna is in use, so any further source cannot be separated.")
        served = sum(output.state not in (EMPTY, AWAY) for output in self.outputs)
        if self.sources > served:
            said.append(
                f"{self.sources - served} source(s) are nulled but have no output; add outputs."
            )
        return " ".join(said)
