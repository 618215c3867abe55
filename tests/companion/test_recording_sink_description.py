import numpy as np
from gnuradio import blocks as stock
from robustbeam.recordings import open_recording
from test_grc_blocks import canvas, platform  # noqa: F401


def test_the_sink_follows_variables_and_records_the_array(canvas, tmp_path):  # noqa: F811
    path = tmp_path / "Bob's capture.sigmf-meta"
    for name, value in {"samp_rate": 1e6, "frequency": 400e6, "recording": False}.items():
        canvas.add("variable", id=name, value=value)
    canvas.edit(canvas.array, unit="cm", size=30, frequency="frequency")
    canvas.add("recording_sink", path=path, recording="recording")
    graph = canvas.build()
    graph.set_samp_rate(2e6)
    graph.set_frequency(500e6)
    graph.set_recording(True)
    for port in range(5):
        graph.connect(stock.vector_source_c([port] * 10), (graph.block, port))
    graph.run()
    recording = open_recording(path)
    assert (recording.sample_rate, recording.frequency, recording.samples) == (2e6, 500e6, 10)
    np.testing.assert_allclose(recording.positions[:, 1], 0.3 * np.arange(5))
