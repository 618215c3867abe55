id: robustbeam_recording_source
label: Array Recording Source
category: '[robustbeam]'
flags: [python, throttle]

parameters:
-   id: paths
    label: File
    dtype: file_open
    default: ''
-   id: num_channels
    label: Channels in It
    dtype: int
    default: len(robustbeam_array_0)
-   id: repeat
    label: Repeat
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
-   id: real_time
    label: Play in Real Time
    dtype: bool
    default: 'True'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
-   id: channels
    label: Channels to Play
    category: Part
    dtype: int_vector
    default: ''
    hide: ${ 'none' if channels else 'part' }
-   id: delays
    label: Delays (samples)
    category: Part
    dtype: int_vector
    default: ''
    hide: ${ 'none' if delays else 'part' }
-   id: unit
    label: Times in
    category: Part
    dtype: enum
    default: float
    options: [float, int]
    option_labels: [Seconds, Samples]
    hide: part
-   id: start
    label: ${ 'Start (%s)' % ('s' if unit == 'float' else 'samples') }
    category: Part
    dtype: real
    default: '0'
    hide: ${ 'none' if start else 'part' }
-   id: duration
    label: ${ 'Duration (%s)' % ('s' if unit == 'float' else 'samples') }
    category: Part
    dtype: real
    default: '0'
    options: ['0']
    option_labels: [To the end]
    hide: ${ 'none' if duration else 'part' }
-   id: sample_rate
    label: Sample Rate (S/s)
    category: Format
    dtype: real
    default: '0'
    options: ['0']
    option_labels: [As in the file]
    hide: ${ 'none' if sample_rate else 'part' }
-   id: frequency
    label: Frequency (Hz)
    category: Format
    dtype: real
    default: '0'
    options: ['0']
    option_labels: [As in the file]
    hide: ${ 'none' if frequency else 'part' }
-   id: sample_type
    label: Raw Sample Type
    category: Format
    dtype: enum
    default: auto
    options: [auto, cf32, cf64, cs16, cs8, cu8]
    option_labels: [From the extension, cf32, cf64, cs16, cs8, cu8]
    hide: ${ 'none' if sample_type != 'auto' else 'part' }
-   id: channel_axis
    label: Channel Axis
    category: Format
    dtype: enum
    default: 'None'
    options: ['None', '0', '1', '2']
    option_labels: [From the shape, Each row is a channel, Each column is a channel, The third]
    hide: ${ 'none' if channel_axis != 'None' else 'part' }
-   id: frame_axis
    label: Frame Axis
    category: Format
    dtype: enum
    default: 'None'
    options: ['None', '0', '1', '2']
    option_labels: [From the shape, The first, The second, The third]
    hide: ${ 'none' if frame_axis != 'None' else 'part' }
-   id: swap_iq
    label: Swap I and Q
    category: Format
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: ${ 'none' if swap_iq else 'part' }
-   id: swap_iq_of
    label: Swap I and Q of
    category: Format
    dtype: int_vector
    default: ''
    hide: ${ 'none' if swap_iq_of else 'part' }
-   id: block_length
    label: Block Length
    category: Format
    dtype: int
    default: '0'
    options: ['0']
    option_labels: [Interleaved]
    hide: ${ 'none' if block_length else 'part' }
-   id: variable
    label: Variable
    category: Format
    dtype: string
    default: ''
    hide: ${ 'none' if variable else 'part' }

outputs:
-   domain: stream
    dtype: complex
    multiplicity: ${ len(channels) or num_channels }

asserts:
- '${ paths  # Choose a recording. }'
- '${ 1 <= num_channels <= 128  # A recording has 1 to 128 channels. }'
- '${ all(0 <= channel < num_channels for channel in channels)  # The channels to play count from 0, and must be in the recording. }'
- '${ len(delays) in (0, len(channels) or num_channels)  # Give one delay for each channel that is played, or none. }'
- '${ min(start, duration, sample_rate, frequency) >= 0  # Times, the sample rate and the frequency cannot be negative. }'
- "${ unit == 'float' or start % 1 == duration % 1 == 0  # Samples are counted in whole numbers. }"

templates:
    imports: import robustbeam.blocks
    make: |-
        robustbeam.blocks.recording_source(
            ${paths},
            ${num_channels},
            repeat=${repeat},
            real_time=${real_time},
            channels=${ 'list(%s)' % channels if channels() else None },
            start=${unit}(${start}) or None,
            duration=${unit}(${duration}) or None,
            sample_rate=${sample_rate} or None,
            frequency=${frequency} or None,
            format=${ None if sample_type == 'auto' else "'%s'" % sample_type },
            channel_axis=${channel_axis},
            variable=${variable} or None,
            frame_axis=${frame_axis},
            swap_iq=${swap_iq},
            delays=${ 'list(%s)' % delays if delays() else None },
            swap_iq_of=${ 'list(%s)' % swap_iq_of if swap_iq_of() else None },
            block_length=${block_length} or None,
        )

documentation: |-
    Plays a multi-antenna recording in any format that `robustbeam run` reads: SigMF, raw IQ, \
    IQ WAV, .npy, .mat, CSV and recorders' own formats. `robustbeam info FILE` says what a file \
    holds.

    Output:
    One complex stream for each channel, tagged with rx_rate, rx_freq, noise_source, \
    phase_state and gap where the recording gives them.

    Parameters:
    File: a file, a folder, or a pattern such as /data/ch*.cf32 for one file a channel. For \
    Digital RF, choose a channel's drf_properties.h5, or type the folder of all its channels.
    Channels in It: checked against the recording when the flowgraph starts.
    Play in Real Time: at the sample rate, in place of a Throttle block. Otherwise as fast as \
    the flowgraph takes it.
    Channels to Play: such as [0, 2, 3], in the order of the outputs. Empty plays all.
    Delays (samples): by which each played channel is late, such as [0, -682]. They are taken \
    out. `robustbeam info FILE` finds them.
    Start, Duration: the part to play.
    Sample Rate (S/s), Frequency (Hz): for a recording that does not state them.
    Raw Sample Type: for a file without a header, whose extension does not say.
    Channel Axis, Frame Axis: for a matrix, or an array of frames, whose shape leaves them in doubt.
    Swap I and Q: for a recorder that writes Q first, which mirrors the spectrum and the directions.
    Swap I and Q of: the played channels that are the other way round from the rest, such as [1].
    Block Length: the samples in each channel's turn, in a raw file such as blah2's .usrp.iq.
    Variable: which ones, in a .mat file, such as main,noise; or which recording, in a SigMF archive.

file_format: 1
