id: robustbeam_separator
label: Source Separator
category: '[robustbeam]'
flags: [python]

parameters:
-   id: array
    label: Antennas
    dtype: raw
    default: robustbeam_array_0
-   id: outputs
    label: Outputs
    dtype: int
    default: '2'
-   id: elevation
    label: Elevation (deg)
    dtype: real
    default: '0'
    hide: ${ 'all' if isinstance(array, int) else 'none' if elevation else 'part' }
-   id: frozen
    label: Freeze Weights
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: ${ 'none' if frozen else 'part' }
-   id: report_interval
    label: Report Every (s)
    dtype: real
    default: '0.1'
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
    multiplicity: ${ outputs }
-   domain: message
    id: status
    optional: true

asserts:
- '${ isinstance(array, (int, robustbeam.Array)) and 2 <= (array if isinstance(array, int) else len(array)) <= 32  # Give the number of antennas, from 2 to 32, or the ID of an Antenna Array block. }'
- '${ 1 <= outputs <= 16  # There are from 1 to 16 outputs. }'
- '${ -90 <= elevation <= 90  # The elevation is from -90 to 90 degrees. }'
- '${ report_interval >= 0  # The time between reports cannot be negative. }'

templates:
    imports: import robustbeam.blocks
    make: |-
        robustbeam.blocks.separator(
            ${array},
            outputs=${outputs},
            elevation=${elevation},
            frozen=${frozen},
            report_interval=${report_interval},
        )
    callbacks:
    - set_array(${array})
    - set_frozen(${frozen})

documentation: |-
    Gives each source on a channel its own output, with the others nulled. It needs no geometry, \
    calibration or direction. With one output it is a diversity combiner, and follows fading.

    Input:
    One complex stream for each antenna, from a coherent receiver, at any level. Put a Channel \
    block in front, since each station in the band takes one antenna.
    command: a dict or a (name . value) pair with freeze or reset.

    Output:
    One source each, strongest first at the start. A source keeps its output, level and phase \
    while others come and go. An output that has none is silent.
    status: each output's state, SINR and signature, and its azimuth if there is a geometry.

    Parameters:
    Antennas: their number. With the ID of an Antenna Array block instead, the status has bearings.
    Outputs: as many as there are sources to hear. Any others are still nulled.
    Elevation (deg): at which the bearings are sought.
    Freeze Weights: hold every output as it is.
    Report Every (s): the time between messages.

    It cannot separate more sources than antennas, nor two noise-like sources with the same \
    spectrum and timing. The status says so. The block obeys the tags rx_freq and noise_source.

file_format: 1
