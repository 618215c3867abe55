id: robustbeam_cleaner
label: Band Cleaner
category: '[robustbeam]'
flags: [python]

parameters:
-   id: array
    label: Antennas
    dtype: raw
    default: robustbeam_array_0
-   id: sample_rate
    label: Sample Rate (Hz)
    dtype: real
    default: samp_rate
-   id: signal_width
    label: Signal Width (Hz)
    dtype: real
    default: 12.5e3
-   id: longest
    label: Longest Signal (s)
    dtype: real
    default: '0'
    options: ['0']
    option_labels: [No limit]
-   id: noise_from
    label: Noise From
    dtype: file_open
    hide: ${ 'none' if noise_from else 'part' }
-   id: frozen
    label: Freeze Nulls
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: ${ 'all' if noise_from else 'none' if frozen else 'part' }
-   id: report_interval
    label: Report Every (s)
    dtype: real
    default: '0.5'
    hide: part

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
-   domain: message
    id: status
    optional: true

asserts:
- '${ isinstance(array, (int, robustbeam.Array)) and 2 <= (array if isinstance(array, int) else len(array)) <= 16  # Give the number of antennas, from 2 to 16, or the ID of an Antenna Array block. }'
- '${ sample_rate > 0 and signal_width > 0  # The sample rate and the signal width are above zero. }'
- '${ 0 <= longest <= 3600  # The longest signal is up to 3600 s, or 0 for no limit. }'
- '${ report_interval >= 0  # The time between reports cannot be negative. }'

templates:
    imports: import robustbeam.blocks
    make: |-
        robustbeam.blocks.cleaner(
            ${array},
            ${sample_rate},
            ${signal_width},
            ${longest} or None,
            noise_from=${noise_from} or None,
            frozen=${frozen},
            report_interval=${report_interval},
        )
    callbacks:
    - set_frozen(${frozen} or bool(${noise_from}))

documentation: |-
    Takes the interference out of a whole band, and keeps every transmitter, from every \
    direction. It needs no geometry, calibration or direction.

    Input:
    One complex stream for each antenna, from a coherent receiver, at any level.
    command: a dict or a (name . value) pair with freeze or reset.

    Output:
    One stream that looks like a good single antenna's. It is late by a few hundred divided by \
    the signal width, in seconds, and its tags are moved with it.
    status: what is being nulled, where in the band, how strong it is, and how far the floor fell.

    Parameters:
    Antennas: their number, or the ID of an Antenna Array block. One fewer sources can be nulled \
    at each frequency.
    Sample Rate (Hz): of the inputs.
    Signal Width (Hz): about how wide the wanted signals are. What is ten times as wide is nulled.
    Longest Signal (s): whatever stays on for longer is nulled too. Leave it at no limit for \
    voices and broadcasts.
    Noise From: a recording of the noise alone, with the same antennas, frequency and rate. All \
    that is in it is nulled, and nothing else.
    Freeze Nulls: hold the nulls as they are, while the combining goes on.
    Report Every (s): the time between messages.

    A wide, steady signal such as DAB is nulled as noise. To keep it, set Signal Width to its \
    width, or give Noise From. The block obeys the tags rx_freq and noise_source.

file_format: 1
