id: robustbeam_calibrate
label: Calibrate Channels
category: '[robustbeam]'
flags: [python]

parameters:
-   id: array
    label: Array
    dtype: raw
    default: robustbeam_array_0
    hide: ${ 'none' if array is None else 'part' }
-   id: reference
    label: Reference
    dtype: enum
    default: splitter
    options: [splitter, source]
    option_labels: [Splitter to all inputs, Transmitter]
-   id: azimuth
    label: Its Azimuth (deg)
    dtype: real
    default: '0'
    hide: ${ 'none' if reference == 'source' else 'all' }
-   id: elevation
    label: Its Elevation (deg)
    dtype: real
    default: '0'
    hide: ${ 'all' if reference != 'source' else 'none' if elevation else 'part' }
-   id: at_start
    label: Measure
    dtype: enum
    default: 'None'
    options: ['None', 'True', 'False']
    option_labels: [At start if uncalibrated, At every start, Only on a message]
-   id: equalise
    label: Equalise
    dtype: enum
    default: 'None'
    options: ['None', 'True', 'False']
    option_labels: [If the array file does, 'Yes', 'No']
    hide: ${ 'part' if equalise == 'None' else 'none' }
-   id: save_to
    label: Save To
    dtype: file_save
    default: ''
    hide: ${ 'none' if save_to else 'part' }
-   id: samples
    label: Length (samples)
    category: Tuning
    dtype: int
    default: '65536'
    hide: part

inputs:
-   domain: stream
    dtype: complex
    multiplicity: ${ len(array) }
-   domain: message
    id: calibrate
    optional: true

outputs:
-   domain: stream
    dtype: complex
    multiplicity: ${ len(array) }
-   domain: message
    id: calibration
    optional: true

asserts:
- '${ isinstance(array, robustbeam.Array)  # Array must be the ID of an Antenna Array block. }'
- '${ -90 <= elevation <= 90  # The elevation is from -90 to 90 degrees. }'
- '${ 256 <= samples <= 262144  # The length is from 256 to 262144 samples. }'

templates:
    imports: import robustbeam.blocks
    make: |-
        robustbeam.blocks.calibrate(
            ${array},
            % if reference == 'source':
            azimuth=${azimuth},
            elevation=${elevation},
            % endif
            samples=${samples},
            at_start=${at_start},
            save_to=${save_to} or None,
            equalise=${equalise},
        )
    callbacks:
    - set_array(${array})
    - set_direction(${ '%s, %s' % (azimuth, elevation) if reference == 'source' else None })

documentation: |-
    Measures each channel's gain, phase and whole-sample delay on a reference signal, and \
    corrects them. Most receivers start with an arbitrary phase on each channel, which is more \
    than a beamformer can tolerate, so put this block in front of it. A KrakenSDR calibrates \
    itself.

    The reference must be strong and alone while it is measured. If it is not, the block says \
    why and keeps the calibration that it had.

    Input:
    One complex stream for each antenna.
    calibrate: any message, such as a QT GUI Msg Push Button's, starts a measurement.

    Output:
    The same streams, corrected.
    calibration: the result of each measurement, or why it failed.

    Parameters:
    Array: the ID of the flowgraph's Antenna Array block. A calibration in its array file is \
    used from the start.
    Reference: one signal through a splitter and equal cables, or a transmitter in a known \
    direction.
    Its Azimuth, Its Elevation (deg): that direction.
    Measure: when to measure, besides on a message.
    Equalise: also measure each channel's response across the band, and correct it with a filter. \
    That deepens the nulls on wide signals, and delays the stream by 16 samples. The reference \
    should fill the band. An equaliser in the array file is applied until the next measurement.
    Save To: an array file to write after each good measurement.
    Length (samples): of one measurement. Delays are found up to a quarter of it, in a wideband \
    reference only.

file_format: 1
