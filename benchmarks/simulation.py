"""The share of one core that a simulated crowded band takes in real time, on five antennas."""

import time

import robustbeam as rb
from robustbeam.simulation import Scene, Source, crowded_band

CALLS_A_SECOND = 100  # As the source block makes them.


def share_of_a_core(rate, stations):
    wanted = Source(35, 0, "fm", offset_hz=200e3, bandwidth_hz=12.5e3, audio="tune")
    others = crowded_band(stations - 1, rate, [wanted])
    scene = Scene(rb.Array.kraken("25cm", "446M"), wanted, others, sample_rate=rate, dc_offset_db=0)
    rounds = []
    for _ in range(4):
        start = time.process_time()
        for _ in range(CALLS_A_SECOND):
            scene.generate(int(rate / CALLS_A_SECOND))
        rounds.append(time.process_time() - start)
    return min(rounds)


if __name__ == "__main__":
    for rate, stations in ((480e3, 10), (960e3, 10), (2.4e6, 10), (2.4e6, 20)):
        print(f"{rate / 1e6:4.2f} MS/s, {stations} stations: {share_of_a_core(rate, stations):.0%}")
