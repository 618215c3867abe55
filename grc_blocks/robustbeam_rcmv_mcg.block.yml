id: robustbeam_rcmv_mcg
label: RCMV-MCG Beamformer
category: '[robustbeam]'
flags: [python]

parameters:
-   id: array
    label: Array
    dtype: raw
    default: robustbeam_array_0
    hide: ${ 'none' if array is None else 'part' }
-   id: azimuth
    label: Azimuth (deg)
    dtype: real
    default: '0'
    hide: ${ 'none' if not hasattr(array, '__getitem__') else 'all' }
-   id: elevation
    label: Elevation (deg)
    dtype: real
    default: '0'
    hide: ${ 'all' if hasattr(array, '__getitem__') else 'none' if elevation else 'part' }
-   id: tolerance
    label: Mismatch
    dtype: enum
    default: auto
    options: [auto, errors, mismatch]
    option_labels: [Automatic, From the errors I expect, As a number]
-   id: pointing_error
    label: Pointing Error (deg)
    dtype: real
    default: '5'
    hide: ${ 'none' if tolerance == 'errors' else 'all' }
-   id: phase_error
    label: Phase Error (deg RMS)
    dtype: real
    default: '5'
    hide: ${ 'none' if tolerance == 'errors' else 'all' }
-   id: gain_error
    label: Gain Error (dB RMS)
    dtype: real
    default: '0.5'
    hide: ${ 'none' if tolerance == 'errors' else 'all' }
-   id: mismatch
    label: Mismatch (0 to 1)
    dtype: real
    default: '0.3'
    hide: ${ 'none' if tolerance == 'mismatch' else 'all' }
-   id: memory
    label: Memory (samples)
    category: Tuning
    dtype: int
    default: '0'
    options: ['0']
    option_labels: [Automatic]
    hide: ${ 'none' if memory else 'part' }
-   id: adapt_every
    label: Adapt Every (samples)
    category: Tuning
    dtype: int
    default: '1'
    hide: ${ 'none' if adapt_every != 1 else 'part' }
-   id: frozen
    label: Freeze Weights
    category: Tuning
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: ${ 'none' if frozen else 'part' }
-   id: variant
    label: Variant
    category: Tuning
    dtype: enum
    default: tuned
    options: [tuned, published]
    option_labels: [Self-tuned, As published]
    hide: ${ 'none' if variant == 'published' else 'part' }
-   id: constants
    label: Constants
    category: Tuning
    dtype: raw
    default: '{}'
    hide: ${ 'none' if variant == 'published' else 'all' }
-   id: report_interval
    label: Report Every (s)
    category: Tuning
    dtype: real
    default: '0.1'
    hide: part
-   id: follow
    label: Follow the Source
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: ${ 'none' if follow else 'part' }
-   id: taps
    label: Taps
    dtype: int
    default: '1'
    hide: ${ 'none' if taps != 1 else 'part' }

inputs:
-   domain: stream
    dtype: complex
    multiplicity: ${ len(array) }
-   domain: message
    id: command
    optional: true

outputs:
-   domain: stream
    dtype: complex
-   domain: message
    id: weights
    optional: true
-   domain: message
    id: status
    optional: true

asserts:
- "${ hasattr(array, '__len__') and not isinstance(array, str)  # Array must be the ID of an Antenna Array block. }"
- '${ -90 <= elevation <= 90  # The elevation is from -90 to 90 degrees. }'
- "${ tolerance != 'mismatch' or 0 < mismatch < 1  # The mismatch is between 0 and 1. }"
- "${ tolerance != 'errors' or 0 < robustbeam.mismatch_from_errors(array, azimuth, elevation, pointing_deg=pointing_error, phase_deg=phase_error, gain_db=gain_error) < 0.99  # Give errors that are not negative, not all zero, and not so large that any direction would do. }"
- '${ memory == 0 or memory >= 64  # The memory is 64 or more, or 0 for automatic. }'
- '${ adapt_every >= 1  # Adapt Every is 1 or more. }'
- "${ variant == 'tuned' or (tolerance == 'auto' and memory == 0 and adapt_every <= 1)  # As published, leave Mismatch, Memory and Adapt Every alone, and set Constants instead. }"
- '${ 1 <= taps <= 2048 // max(len(array), 1)  # Taps is 1 or more, and antennas times taps 2,048 at most. }'
- "${ variant == 'tuned' or taps == 1  # As published, it has one tap. }"
- "${ variant == 'tuned' or not follow  # As published, it cannot follow a source. }"
- "${ variant == 'tuned' or isinstance(constants, dict)  # Write the constants like dict(epsilon=1, mu=0.999). }"
- '${ report_interval >= 0  # The time between reports cannot be negative. }'

templates:
    imports: import robustbeam.blocks
    make: |-
        robustbeam.blocks.rcmv_mcg(
            ${array},
            % if not hasattr(array(), '__getitem__'):
            azimuth=${azimuth},
            elevation=${elevation},
            % endif
            % if tolerance == 'errors':
            mismatch=robustbeam.mismatch_from_errors(${array}, ${azimuth}, ${elevation}, **{'pointing_deg': ${pointing_error}, 'phase_deg': ${phase_error}, 'gain_db': ${gain_error}}),
            % elif tolerance == 'mismatch':
            mismatch=${mismatch},
            % endif
            memory=${memory} or None,
            adapt_every=${adapt_every},
            frozen=${frozen},
            follow=${follow},
            taps=${taps},
            report_interval=${report_interval},
            % if variant == 'published':
            as_published=${constants},
            % endif
        )
    callbacks:
    - set_array(${array})
    - set_azimuth(${azimuth})
    - set_elevation(${elevation})
    - |-
        % if tolerance == 'errors':
        set_mismatch(robustbeam.mismatch_from_errors(${array}, ${azimuth}, ${elevation}, **{'pointing_deg': ${pointing_error}, 'phase_deg': ${phase_error}, 'gain_db': ${gain_error}}))\
        % else:
        set_mismatch(${ mismatch if tolerance == 'mismatch' else None })\
        % endif
    - set_memory(${memory} or None)
    - set_adapt_every(${adapt_every})
    - set_frozen(${frozen})
    - set_follow(${follow})

documentation: |-
    Keeps the signal from one direction and nulls the jammers, though the array is \
    miscalibrated. It minimises the output power, and never locks on a steady amplitude. The \
    RCCM-MCG Beamformer does as well or better on any modulation.

    Input:
    One complex stream for each antenna, from a coherent receiver, at any level.
    command: a dict or a (name . value) pair with azimuth, elevation, frequency, mismatch, \
    freeze, follow or reset.

    Output:
    The wanted signal, one sample for each input sample, near its level and phase at one \
    antenna.
    weights, status: reports for the QT GUI Beam Pattern block, or for Apply Weights.

    Parameters:
    Array: the ID of the flowgraph's Antenna Array block. A measured steering vector can stand \
    in its place.
    Azimuth (deg): roughly where the wanted signal is, counter-clockwise from boresight.
    Elevation (deg): its angle above the horizon.
    Mismatch: how far the wanted signal may be from where the array and the direction put \
    it. With too little it is taken for a jammer; with too much the nulls are shallow. Automatic \
    finds it from the data.
    Memory (samples): how many of the samples that it adapts on are remembered. Less follows a \
    moving jammer sooner; more gives a cleaner output.
    Adapt Every (samples): adapt on one sample in so many, to save processor time. Every sample \
    is still filtered.
    Freeze Weights: hold the beam as it is.
    Variant: As published runs the paper's table exactly as printed, for study. It needs a \
    wanted signal with an amplitude near 1.
    Constants: any of the paper's to change, such as dict(epsilon=1, mu=0.999).
    Report Every (s): the time between messages.
    Follow the Source: stay on the source that is first received, wherever it moves, and report \
    its azimuth and the jammers'. A new azimuth starts afresh.
    Taps: the length of a filter on each antenna. Keep 1 for a narrow channel. For a signal that \
    fills much of the receiver's band use 33, which makes the output 16 samples late.

    The direction, Mismatch, Memory, Adapt Every and Freeze Weights follow GUI controls \
    while the flowgraph runs. The block obeys the tags rx_freq and noise_source.

file_format: 1
