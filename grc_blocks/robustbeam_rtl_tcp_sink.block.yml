id: robustbeam_rtl_tcp_sink
label: rtl_tcp Server
category: '[robustbeam]'
flags: [python]

parameters:
-   id: sample_rate
    label: Sample Rate (Hz)
    dtype: real
    default: samp_rate
-   id: frequency
    label: Frequency (Hz)
    dtype: real
    default: '0'
    options: ['0']
    option_labels: [As tagged]
-   id: port
    label: Port
    dtype: int
    default: '1234'
-   id: host
    label: Address
    dtype: string
    default: 127.0.0.1
    hide: ${ 'part' if host == '127.0.0.1' else 'none' }

inputs:
-   domain: stream
    dtype: complex

outputs:
-   domain: message
    id: command
    optional: true

asserts:
- '${ sample_rate >= 1e3  # The sample rate is 1 kHz or more. }'
- '${ frequency >= 0  # The frequency is above 0, or 0 to take it from tags. }'
- '${ 0 <= port <= 65535  # The port is from 1 to 65535, or 0 for any that is free. }'

templates:
    imports: import robustbeam.blocks
    make: robustbeam.blocks.rtl_tcp_sink(${sample_rate}, ${frequency} or None, ${port}, ${host})
    callbacks:
    - set_frequency(${frequency} or None)

documentation: |-
    Makes a stream look like an RTL-SDR on rtl_tcp, for SDR++, GQRX, rtl_433 and their like. Each \
    client gets the rate and the centre that it asks for, at a level that suits 8 bits. The block \
    takes the stream in real time, so a file needs no Throttle.

    Input:
    One complex stream, such as a beamformer's output, at any level.

    Output:
    command: (freq . hertz), when a client tunes beyond the band. Connect it to the command port \
    of a KrakenSDR Source or a USRP Source to let clients retune the radio.

    Parameters:
    Sample Rate (Hz): of the stream.
    Frequency (Hz): of its centre, until an rx_freq tag gives it. Without either, clients get the \
    band's centre wherever they tune.
    Port: the one that clients connect to.
    Address: 127.0.0.1 serves only this machine. 0.0.0.0 serves anyone on the network, and \
    rtl_tcp has no login.

file_format: 1
