id: robustbeam_channel
label: Channel
category: '[robustbeam]'
flags: [python]

parameters:
-   id: array
    label: Array
    dtype: raw
    default: robustbeam_array_0
    hide: ${ 'none' if array is None else 'part' }
-   id: sample_rate
    label: Sample Rate (Hz)
    dtype: real
    default: samp_rate
-   id: offset
    label: Offset (Hz)
    dtype: real
    default: '0'
-   id: bandwidth
    label: Bandwidth (Hz)
    dtype: real
    default: 12.5e3
-   id: decimation
    label: Decimation
    dtype: int
    default: '0'
    options: ['0']
    option_labels: [Automatic]

inputs:
-   domain: stream
    dtype: complex
    multiplicity: ${ array if isinstance(array, int) else len(array) }
-   domain: message
    id: command
    optional: true

outputs:
-   domain: stream
    dtype: complex
    multiplicity: ${ array if isinstance(array, int) else len(array) }

asserts:
- '${ isinstance(array, robustbeam.Array) or isinstance(array, int) and 1 <= array <= 128  # Array must be the ID of an Antenna Array block, or a number of antennas up to 128. }'
- '${ 0 < sample_rate / 1e6 <= bandwidth <= sample_rate  # The bandwidth is from a millionth of the sample rate to all of it. }'
- '${ abs(offset) + bandwidth / 2 <= sample_rate / 2  # The channel must lie inside the band, which reaches half the sample rate to either side. }'
- '${ decimation in (0, 1) or 0 < 1.05 * bandwidth * decimation <= sample_rate  # The decimation must leave a rate of 1.05 times the bandwidth or more, or be 0 for automatic. }'

templates:
    imports: import robustbeam.blocks
    make: |-
        robustbeam.blocks.channel(
            ${array},
            sample_rate=${sample_rate},
            offset=${offset},
            bandwidth=${bandwidth},
            decimation=${decimation} or None,
        )
    callbacks:
    - set_array(${array})
    - set_offset(${offset})

documentation: |-
    Cuts one channel out of a band: it shifts, filters and decimates every antenna's stream \
    alike. Put it in front of a beamformer, which would otherwise spend its nulls on the other \
    stations, and after a Calibrate Channels block.

    Input:
    One complex stream for each antenna.
    command: a dict or a (name . value) pair with offset or frequency, in Hz.

    Output:
    The channel at 0 Hz, one stream for each antenna. The tags rx_freq and rx_rate describe it.

    Parameters:
    Array: the ID of the flowgraph's Antenna Array block, or the number of antennas. An array's \
    frequency is taken for the centre of the band, until an rx_freq tag gives it.
    Sample Rate (Hz): of the input.
    Offset (Hz): from the centre of the band to the middle of the channel. It follows a GUI \
    control while the flowgraph runs.
    Bandwidth (Hz): the full width that is passed unchanged. Whatever is a bandwidth or more from \
    the middle is at least 70 dB down.
    Decimation: input samples for each output sample. Automatic gives a rate of twice the \
    bandwidth or a little more. State it if a demodulator needs a certain rate.

file_format: 1
