id: robustbeam_recording_sink
label: Recording Sink
category: '[robustbeam]'
flags: [python]

parameters:
-   id: array
    label: Array
    dtype: raw
    default: robustbeam_array_0
    hide: ${ 'none' if array is None else 'part' }
-   id: path
    label: File
    dtype: file_save
    default: recording.sigmf-meta
-   id: sample_rate
    label: Sample Rate (Hz)
    dtype: real
    default: samp_rate
    options: ['0']
    option_labels: [As tagged]
-   id: frequency
    label: Frequency (Hz)
    dtype: real
    default: '0'
    options: ['0']
    option_labels: [As tagged or the array's]
    hide: ${ 'none' if frequency else 'part' }
-   id: recording
    label: Recording
    dtype: bool
    default: 'True'
    options: ['True', 'False']
    option_labels: ['On', 'Off']

inputs:
-   domain: stream
    dtype: complex
    multiplicity: ${ array if isinstance(array, int) else len(array) }

asserts:
- '${ isinstance(array, robustbeam.Array) or isinstance(array, int) and 1 <= array <= 128  # Array must be the ID of an Antenna Array block, or a number of antennas up to 128. }'
- '${ path.lower().endswith((".sigmf-meta", ".sigmf-data"))  # End the name of the file in .sigmf-meta. }'
- '${ sample_rate >= 0 and frequency >= 0  # The sample rate and the frequency are above zero, or 0 for as tagged. }'

templates:
    imports: import robustbeam.blocks
    make: |-
        robustbeam.blocks.recording_sink(
            ${array},
            ${path},
            sample_rate=${sample_rate} or None,
            frequency=${frequency} or None,
            recording=${recording},
        )
    callbacks:
    - set_array(${array})
    - set_sample_rate(${sample_rate} or None)
    - set_frequency(${frequency} or None)
    - set_recording(${recording})

documentation: |-
    Records every antenna as one SigMF recording, with its frequency, rate, geometry and gaps. \
    Recording Source and `robustbeam run` can beamform it later. The recording is whole however \
    the flowgraph ends. If the disk fills, it ends there with a warning, and the flowgraph runs on.

    Input:
    One complex stream for each antenna. The first one's tags give the frequency, the rate, the \
    time, gaps, and when the radio calibrates itself.

    Parameters:
    Array: the ID of the flowgraph's Antenna Array block, or the number of antennas.
    File: if it exists, a number is added to the name, so nothing is overwritten. Each start, and \
    each change of sample rate, begins a new one.
    Sample Rate (Hz): until an rx_rate tag gives it.
    Frequency (Hz): until an rx_freq tag gives it. For a source that does not tag its retunes, \
    give the variable that tunes it.
    Recording: tie it to a check box, to begin and end recordings while the flowgraph runs.

file_format: 1
