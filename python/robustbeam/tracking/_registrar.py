"""The separator's supervisor: it takes a census now and then, and corrects the bank."""

import numpy as np

from robustbeam import estimation, kernels
from robustbeam._warner import Warner
from robustbeam.estimation import Eigen
from robustbeam.kernels import Known
from robustbeam.tracking import _thresholds as limits
from robustbeam.tracking._carrier import find_mean, is_modulated
from robustbeam.tracking._census import Census, smears, take_census
from robustbeam.tracking._roll import call_roll
from robustbeam.tracking._schedule import shortest_window, whole_tiles
from robustbeam.tracking._spectral_noise import noise_under


class Registrar:
    """Owns the kernel, which notices by itself who comes, goes and moves.

    Only a review can part sources that came together, or tell a source from noise and DC offsets.
    """

    def __init__(self, channels: int, outputs: int) -> None:
        self._shortest = shortest_window(channels)
        rules = kernels.BankRules(
            alarm=limits.BANK_ALARM,
            arrival=limits.BANK_ARRIVAL,
            presence=limits.SOURCE_MARGIN,
            same_source=limits.SAME_SOURCE,
            most_overlap=limits.BANK_OVERLAP,
            surprise=limits.BANK_SURPRISE,
            steady_kurtosis=limits.BANK_STEADY_KURTOSIS,
            unknown=limits.BANK_UNKNOWN,
            least_drift=limits.BANK_LEAST_DRIFT,
            most_level_drift=limits.MOST_LEVEL_DRIFT,
            most_travel=limits.BANK_TRAVEL,
            release=limits.BANK_RELEASE,
            hang=limits.BANK_HANG,
            lease=limits.BANK_LEASE,
            settling=self._shortest,
            patience=limits.PATIENCE,
        )
        self.bank = kernels.SourceBank(channels, outputs, rules)
        self._warn = Warner("review")
        self.reset()

    def reset(self) -> None:
        """Forget every source."""
        self.bank.reset()
        self.bank.schedule(self._shortest + limits.BANK_START, 0)
        self._noise_is_measured = self._noise_is_proven = False
        self._paid_until = 0

    @property
    def noise(self) -> float | None:
        """Of one channel, or None if no antenna has been spare to measure it with."""
        return self.bank.noise if self._noise_is_measured else None

    def review(self) -> None:
        """Review, and plan the next. Samples that defeat it leave the bank as it was."""
        bank = self.bank
        age = min(bank.scene_age, bank.still_age)
        # The start of a scene may be a transient, and is left out in time.
        count = whole_tiles(int(age * (1 - limits.TRANSIENT_SHARE)))
        count = min(max(count, self._shortest), bank.history_length)
        try:
            with np.errstate(all="raise", under="ignore"):
                self._review(bank.newest(count))
        except (np.linalg.LinAlgError, FloatingPointError) as error:
            self._warn(f"kept the last weights, as these samples gave no usable ones ({error})")
        price = limits.PRICE + limits.PRICE_A_SNAPSHOT * count
        self._paid_until = max(self._paid_until, bank.clock) + price
        # Each doubling of the window halves the error, until the history is full.
        wait = int(np.clip(bank.scene_age, self._shortest, limits.RAREST_WHILE_WAITING))
        if count == bank.history_length:
            # Then, with a source and a spare antenna, the kernel notices all that matters.
            is_watchful = (
                bank.live.all() and 0 < sum(s.is_on for s in bank.sources()) < bank.channels
            )
            wait = limits.RAREST if is_watchful else limits.RAREST_WHILE_WAITING
        bank.schedule(bank.clock + wait, self._paid_until - limits.CREDIT if bank.noise else 0)

    def _review(self, x: np.ndarray) -> None:
        bank = self.bank
        recent = x[:, -max(limits.LIVENESS_WINDOW, self._shortest) :]
        covariance = kernels.covariance(recent - recent.mean(axis=1, keepdims=True))
        if not covariance.any():
            return
        live = estimation.live_channels(covariance, recent.shape[1])
        # The kernel leaves out a silent channel by itself, and takes it back at once.
        allowed = live | ~recent.any(axis=1)
        offset, before = bank.offset, bank.sources()
        is_short = x.shape[1] < min(limits.SHORT_WINDOW, bank.clock / 2)
        is_doubtful = not self._noise_is_proven and (is_short or not self._is_still(0))
        self._noise_is_proven |= bank.clock >= limits.SHORT_WINDOW
        if is_doubtful and (found := self._source_in_the_noise(live)):
            x, mean, census = found
            sources, noise = self._called(before, census, live, x.shape[1])
        else:
            x, mean, census = self._census(x[live], live)
            sources, noise = self._updated(before, x, live, census)
        offset[live] = mean - _carriers(x, mean, census)
        bank.settle(sources, noise, offset, allowed)

    def _census(self, x: np.ndarray, live: np.ndarray) -> tuple[np.ndarray, np.ndarray, Census]:
        """The snapshots less their mean, that mean, and their sources."""
        mean = find_mean(self.bank.batch_means()[live], x)
        x = x - mean[:, None]
        return x, mean, take_census(x, self.noise, self._is_still(x.shape[1]))

    def _is_still(self, window: int) -> bool:
        return self.bank.since_straying >= max(window, limits.SHORT_WINDOW)

    def _source_in_the_noise(
        self, live: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, Census] | None:
        """A census of a long window, if that shows the kernel's noise to be a source.

        Such noise seems to change and to move the others, so the usual window would stay short.
        """
        bank = self.bank
        count = min(
            whole_tiles(int(bank.clock * (1 - limits.TRANSIENT_SHARE))), limits.SHORT_WINDOW
        )
        x = np.ascontiguousarray(bank.newest(count)[live])
        if not self._noise_is_measured or count < limits.CONVINCING_SNAPSHOTS:
            return None
        values = Eigen.of(kernels.covariance(x - bank.offset[live, None])).values
        is_lone = estimation.count_sources(values, count) >= len(x) - 2
        is_level = 1 / limits.SURELY_NO_NOISE < values[-1] / bank.noise < limits.SURELY_NO_NOISE
        if not (is_lone and is_level):
            return None
        ratios = smears(x, limits.BANK_MOMENT)[0]
        if ratios.max() > limits.AUDIBLE:
            return None
        x, mean, census = self._census(x, live)
        if census.noise is not None:
            return None
        # Even a slight smear is unlike noise, but it has no steady amplitude.
        kurtosis = estimation.kurtosis(kernels.output(census.extractors[-1].conj(), x))
        is_source = ratios[-1] < limits.SLIGHT_SMEAR or kurtosis < limits.LOCK_KURTOSIS
        return (x, mean, census) if is_source or self._is_noise_disproved(x) else None

    def _updated(
        self, before: list[Known], x: np.ndarray, live: np.ndarray, census: Census
    ) -> tuple[list[Known], float]:
        """The bank's sources and noise. A window that spans a change or a motion shows too many."""
        bank, window, count = self.bank, x.shape[1], len(census.is_noise)
        unchanged = before, bank.noise
        if bank.noise and (bank.scene_age < window or len(x) < 2):
            return unchanged
        if not bank.noise and census.noise and count > 1:
            # They may be one that fades. The kernel looks at fewer snapshots, and will see that.
            self._noise_is_measured = True
            return [], census.noise
        # The weakest is the noise only if enough snapshots show no source in it.
        on = [source for source in before if source.is_on and not source.is_noise]
        is_doubtful = window < limits.CONVINCING_SNAPSHOTS or all(s.has_modulus for s in on)
        if count < len(on) == len(x) and is_doubtful:
            return unchanged
        if count == len(x) > len(on) and self._is_noise_disproved(x):
            return self._called(before, census, live, window)
        is_more = count > sum(source.is_on or source.away < window for source in before)
        if not self._is_still(window) and count >= len(on):
            sources = call_roll(before, census, live, window, self._is_still(window))
            is_more |= any(source.entry is None for source in sources)
            return unchanged if is_more else (sources, bank.noise)
        if is_more and count > 1:
            ratios, noise = smears(x, window)
            if ratios[count - 1] > limits.AUDIBLE:
                self._noise_is_measured |= not bank.noise
                return before, bank.noise or noise
        return self._called(before, census, live, window)

    def _is_noise_disproved(self, x: np.ndarray) -> bool:
        """Whether parts of the band are far below the kernel's noise, which no smear explains."""
        least = noise_under(x, Eigen.of(kernels.covariance(x)))
        return least is not None and limits.STRONG * least < self.bank.noise

    def _called(
        self, before: list[Known], census: Census, live: np.ndarray, window: int
    ) -> tuple[list[Known], float]:
        sources = call_roll(before, census, live, window, self._is_still(window))
        self._noise_is_measured = census.noise is not None
        # With an unknown noise, forcing zeros is the safe side.
        return sources, census.noise or limits.BANK_UNKNOWN_NOISE * census.weakest


def _carriers(x: np.ndarray, mean: np.ndarray, census: Census) -> np.ndarray:
    """(L,) the part of the snapshots' `mean` that the sources modulate, and so is no DC offset."""
    total = 0 * mean
    for signature, extractor in zip(census.signatures.T, census.extractors, strict=True):
        if not (carrier := extractor @ mean):
            continue
        y = kernels.output(extractor.conj(), x)
        if is_modulated(carrier, y, (census.noise or 0) * np.vdot(extractor, extractor).real):
            total += carrier * signature
        elif estimation.kurtosis(y) < limits.BANK_STEADY_KURTOSIS:
            # A steady signal's own mean over the window is in `mean` too.
            centre = estimation.circle_centre(y)
            total -= centre * signature * (estimation.kurtosis(y - centre) < estimation.kurtosis(y))
    return total
