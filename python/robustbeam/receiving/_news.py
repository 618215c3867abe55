"""What a server tells its user as things change."""

import time
from collections.abc import Callable

from robustbeam._quantities import format_frequency
from robustbeam.beamformers import SeparatorStatus
from robustbeam.receiving._chain import Chain
from robustbeam.receiving._controller import Retune
from robustbeam.receiving._plan import Plan
from robustbeam.receiving._summary import Reception

_EVERY_SECONDS = 1.0


class News:
    """Looks at each status now and then, and reports what differs from the last report."""

    def __init__(self, plan: Plan, report: Callable[[str], object]) -> None:
        self._plan, self._report = plan, report
        self._told: dict[tuple[int, str], str] = {}
        self._due = time.monotonic() + _EVERY_SECONDS

    def announce(self, index: int, address: str) -> None:
        source, number, *_ = self._plan.streams[index]
        where = f" at {format_frequency(source.frequency)}" if source.frequency else ""
        what = f"{format_frequency(source.sample_rate or 0, 'S/s')}{where}"
        what = f"stream {number}, {what}," if self._plan.several else what
        self._report(f"Serving {what} on rtl_tcp://{address}")

    def tell(self) -> None:
        if time.monotonic() < self._due:
            return
        for k, chain in enumerate(self._plan.chains):
            assert isinstance(chain, Chain)
            whose = f" of signal {self._plan.streams[k].number}" if self._plan.chains[1:] else ""
            for topic, (state, detail) in _topics(chain.reception).items():
                if state != self._told.get((k, topic), "none"):
                    self._told[k, topic] = state
                    self._report(f"{topic}{whose}: {state}{detail}")
        self._due = time.monotonic() + _EVERY_SECONDS


def _topics(reception: Reception) -> dict[str, tuple[str, str]]:
    """For each topic, its state, and details whose change is no news."""
    status = reception.status
    faults = channel_faults(status) + ["bad samples have come"] * bool(status.bad_samples)
    if reception.retune is Retune.UNSTEERED:
        faults.append(
            "the beam cannot follow the retune without a direction and an array in metres"
        )
    if isinstance(status, SeparatorStatus):
        states = (f"{k} {output.state}" for k, output in enumerate(status.outputs, 1))
        verdict = ", ".join(states), ""
    elif hasattr(status, "nulled"):
        # Stretches come and go at the edge of hearing, so only their most sources are news.
        most = max((band.sources for band in status.nulled), default=0)
        verdict = status.verdict + f", {most} deep" * (most > 1), f". {status.advice()}"
    else:
        advice = status.advice(reception.array, reception.azimuth, reception.elevation)
        sinr = "" if status.sinr_db is None else f", SINR about {status.sinr_db:.0f} dB"
        verdict = status.verdict, f"{sinr}. {advice}" if advice else sinr
    return {"Verdict": verdict, "Faults": (", ".join(faults) or "none", "")}


def channel_faults(status: object) -> list[str]:
    """The channels that any processor's status leaves out, in words."""
    faults = [f"channel {channel} is dead" for channel in getattr(status, "dead_channels", ())]
    return faults + [
        f"channel {channel} is {abs(lag):,} samples {'late' if lag > 0 else 'early'}"
        for channel, lag in getattr(status, "late_channels", ())
    ]
