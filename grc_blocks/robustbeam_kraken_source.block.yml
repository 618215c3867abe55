id: robustbeam_kraken_source
label: KrakenSDR Source
category: '[robustbeam]'
flags: [python, throttle]

parameters:
-   id: address
    label: Address
    dtype: string
    default: '127.0.0.1'
-   id: frequency
    label: Frequency (Hz)
    dtype: real
    default: '433.92e6'
    options: ['0']
    option_labels: [As the radio is set]
-   id: gain
    label: Gain (dB)
    dtype: real
    default: '20'
    options: ['-1']
    option_labels: [As the radio is set]
-   id: channels
    label: Channels
    dtype: int
    default: '5'
    hide: part

inputs:
-   domain: message
    id: command
    optional: true

outputs:
-   domain: stream
    dtype: complex
    multiplicity: ${ channels }

asserts:
- '${ address.strip()  # Give the address as HOST or HOST:PORT. }'
- '${ frequency == 0 or 24e6 <= frequency <= 1766e6  # The radio tunes from 24 to 1766 MHz. }'
- '${ gain == -1 or 0 <= gain <= 49.6  # The gain is from 0 to 49.6 dB. }'
- '${ 1 <= channels <= 32  # Channels is from 1 to 32. }'

templates:
    imports: import robustbeam.blocks
    make: |-
        robustbeam.blocks.kraken_source(
            ${address},
            ${channels},
            frequency=${frequency} or None,
            gain=None if ${gain} == -1 else ${gain},
        )
    callbacks:
    - set_frequency(${frequency} or None)
    - set_gain(None if ${gain} == -1 else ${gain})

documentation: |-
    The synchronised antenna signals of a KrakenSDR, with Heimdall v2 or the classic one. That \
    needs out_data_iface_type = eth in its daq_chain_config.ini. The block connects when the \
    flowgraph starts, and again whenever the connection drops.

    Input:
    command: a dict or a (name . value) pair with freq, as the rtl_tcp Server block sends.

    Output:
    One complex stream for each antenna, without calibration frames or old ones. The tags \
    rx_time, rx_rate and rx_freq mark the start, gaps and retunes; gap says how many samples are \
    missing, and clipped which channels are overdriven.

    Parameters:
    Address: HOST or HOST:PORT of the data server, by default port 8091 or 5000. Commands go to \
    the next port up.
    Frequency (Hz): from 24 to 1766 MHz. After a retune the stream pauses while the radio \
    calibrates itself.
    Gain (dB): from 0 to 49.6, rounded to the tuner's steps. Frames at the old gain are left out.
    Channels: as many as the radio sends.

    Frequency and Gain follow GUI controls while the flowgraph runs.

file_format: 1
