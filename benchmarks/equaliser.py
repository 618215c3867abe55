"""How much an equaliser deepens the null of one weight an antenna, and how fast it runs."""

import numpy as np
import robustbeam as rb
from robustbeam.arrays import Aligner, measure_calibration
from robustbeam.simulation import Scene, Source, sustained_rate

ARRAY = rb.Array.kraken(0.36)
SEEDS = range(9)
REFERENCES = ((30, 2**18), (30, 4096), (10, 2**18), (10, 4096))  # SNR in dB, and samples


def received(source, snr_db, count, seed):
    errors = {"skew": 0.1, "ripple_db": 0.3, "seed": seed, "sample_rate": 1e6}
    return Scene(ARRAY, source, [], snr_db, 1, 60, **errors).generate(count)[0]


def calibration(snr_db, count, seed):
    noise = received(Source(0, 0, "noise", elevation=90), snr_db, count, seed)
    return measure_calibration(noise, equalise=True).calibration


def null_db(equalised, seed):
    """The mean gain towards a noiseless jammer, over the weights that null its mean signature."""
    jammer = received(Source(70, 0, "noise", bandwidth_hz=800e3), 200, 20_000, seed)
    x = Aligner(equalised).process(jammer)[:, 200:].astype(complex)
    powers = np.linalg.eigvalsh(x @ x.conj().T)
    return 10 * np.log10(powers[:-1].mean() / powers.mean())


if __name__ == "__main__":
    print("| Reference | Null, dB |\n|---|---|")
    print(f"| No equaliser | {np.median([null_db(None, seed) for seed in SEEDS]):.0f} |")
    for snr_db, count in REFERENCES:
        nulls = [null_db(calibration(snr_db, count, seed), seed) for seed in SEEDS]
        print(f"| {count:,} samples at an SNR of {snr_db} dB | {np.median(nulls):.0f} |")
    aligner = Aligner(calibration(30, 4096, 0))
    rate = sustained_rate(aligner.process, received(Source(0), 10, 8192, 0))
    print(f"\nFive channels are equalised at {rate / 1e6:.1f} MS/s.")
