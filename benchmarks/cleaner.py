"""The cleaner's rate beside RccmMcg's and a bare STFT's, and what it lets through.

The bare STFT windows and transforms every channel with SciPy, and turns one back, in single
precision and with the same frames. Prints Markdown tables.

python benchmarks/cleaner.py
"""

import time
from collections.abc import Callable

import numpy as np
import robustbeam as rb
from numpy.lib.stride_tricks import sliding_window_view
from robustbeam import simulation
from scipy import fft

RATE, ROUNDS, CHUNK = 2.4e6, 7, 1 << 16
CASES = [
    (5, 2e6, 0.02),
    (5, 200e3, None),
    (5, 12.5e3, 3),
    (5, 2.5e3, None),
    (2, 12.5e3, 3),
    (16, 12.5e3, 3),
]
TRAFFIC = {
    "ADS-B messages": simulation.aircraft_traffic,
    "Sensor messages": simulation.sensor_traffic,
    "Stations": simulation.station_traffic,
}


def bare_stft(bins: int) -> Callable[[np.ndarray], None]:
    hop, window = bins // 2, np.sin(np.pi * (np.arange(bins) + 0.5) / bins).astype(np.float32)

    def process(x: np.ndarray) -> None:
        for start in range(0, x.shape[1] - bins, CHUNK):
            frames = sliding_window_view(x[:, start : start + CHUNK + hop], bins, axis=1)[:, ::hop]
            back = fft.ifft(fft.fft(frames * window, overwrite_x=True)[0], overwrite_x=True)
            back *= window
            back[1:, :hop] += back[:-1, hop:]

    return process


def rate_of(process: Callable[[np.ndarray], object], x: np.ndarray) -> float:
    start = time.process_time()
    process(x)
    return x.shape[1] / (time.process_time() - start)


def print_speed() -> None:
    print("| Antennas | Width, Hz | Longest, s | Delay, ms | MS/s | / RccmMcg | / bare STFT |")
    print("|---:|---:|---:|---:|---:|---:|---:|")
    for antennas, width, longest in CASES:
        band = simulation.aircraft_traffic(antennas, [30], 500).x
        scene, steering = simulation.timing_scene(antennas)
        cleaner, beam = rb.Cleaner(antennas, RATE, width, longest), rb.RccmMcg(steering)
        bare, one = bare_stft(cleaner._band.sizes.bins), scene.generate(band.shape[1])[0]
        jobs = (cleaner.process, band), (beam.process, one), (bare, band)
        rates = np.array([[rate_of(*job) for job in jobs] for _ in range(ROUNDS)])
        ratios = " | ".join(f"{r:.2f}" for r in np.median(rates[:, :1] / rates[:, 1:], axis=0))
        delay, rate = 1e3 * cleaner.delay / RATE, np.median(rates[:, 0]) / 1e6
        print(
            f"| {antennas} | {width:,.0f} | {longest or ''} | {delay:.2g} | {rate:.1f} | {ratios} |"
        )


def print_heard() -> None:
    print("| Heard | Antennas | Jammers, dB | Sent | One antenna | Cleaned |")
    print("|---|---:|---|---:|---:|---:|")
    for name, make in TRAFFIC.items():
        for antennas, jammers_db in ((5, ()), (5, (30, 20)), (2, (30,))):
            counts = np.zeros(3, int)
            for seed in range(5):
                band = make(antennas, jammers_db, seed=seed)
                cleaner = rb.Cleaner(antennas, band.sample_rate, band.signal_width, band.longest)
                y = np.concatenate([cleaner.process(band.x), cleaner.flush()])[cleaner.delay :]
                counts += len(band.sent), band.heard(band.x[0]), band.heard(y)
            jammers = ", ".join(map(str, jammers_db)) or "none"
            print(f"| {name} | {antennas} | {jammers} | {' | '.join(map(str, counts))} |")


if __name__ == "__main__":
    print_speed()
    print()
    print_heard()
