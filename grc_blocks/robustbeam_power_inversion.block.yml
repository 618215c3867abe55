id: robustbeam_power_inversion
label: Power Inversion
category: '[robustbeam]'
flags: [python]

parameters:
-   id: num_channels
    label: Antennas
    dtype: int
    default: '5'
-   id: taps
    label: Taps
    dtype: int
    default: '1'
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
-   id: report_interval
    label: Report Every (s)
    category: Tuning
    dtype: real
    default: '0.1'
    hide: part

inputs:
-   domain: stream
    dtype: complex
    multiplicity: ${ num_channels }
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
- '${ 2 <= num_channels <= 128  # There are from 2 to 128 antennas. }'
- '${ 1 <= taps <= 2048 // max(num_channels, 1)  # Taps is 1 or more, and antennas times taps 2,048 at most. }'
- '${ memory == 0 or memory >= 64  # The memory is 64 or more, or 0 for automatic. }'
- '${ adapt_every >= 1  # Adapt Every is 1 or more. }'
- '${ report_interval >= 0  # The time between reports cannot be negative. }'

templates:
    imports: import robustbeam.blocks
    make: |-
        robustbeam.blocks.power_inversion(
            ${num_channels},
            memory=${memory} or None,
            adapt_every=${adapt_every},
            taps=${taps},
            frozen=${frozen},
            report_interval=${report_interval},
        )
    callbacks:
    - set_memory(${memory} or None)
    - set_adapt_every(${adapt_every})
    - set_frozen(${frozen})

documentation: |-
    Nulls every source that is above the noise, and keeps what is under it. That is how GNSS \
    anti-jam arrays work. It needs no geometry, no calibration and no direction. Do not use it \
    for a signal that you can see in the spectrum, which it nulls too.

    Input:
    One complex stream for each antenna, from a coherent receiver, at any level.
    command: a dict or a (name . value) pair with freeze or reset.

    Output:
    Antenna 0 without the jammers, one sample for each input sample.
    weights, status: reports for the QT GUI Beam Pattern block, or for Apply Weights.

    Parameters:
    Antennas: how many there are. It can null one jammer fewer at each frequency.
    Taps: the length of a filter on each antenna. Use 33 for jammers that are wide or more than \
    30 dB above the noise, which makes the output 16 samples late.
    Memory (samples): how many of the samples that it adapts on are remembered.
    Adapt Every (samples): adapt on one sample in so many, to save processor time.
    Freeze Weights: hold the nulls as they are.
    Report Every (s): the time between messages.

file_format: 1
