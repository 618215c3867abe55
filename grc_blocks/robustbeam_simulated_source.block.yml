id: robustbeam_simulated_source
label: Simulated Array Source
category: '[robustbeam]'
flags: [python, throttle]

parameters:
-   id: array
    label: Array
    dtype: raw
    default: robustbeam_array_0
    hide: ${ 'none' if array is None else 'part' }
-   id: sample_rate
    label: Sample Rate (S/s)
    dtype: real
    default: samp_rate
-   id: real_time
    label: Play in Real Time
    dtype: bool
    default: 'True'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: ${ 'none' if not real_time else 'part' }
-   id: modulation
    label: Wanted Signal
    dtype: enum
    default: qpsk
    options: [qpsk, bpsk, '8psk', qam16, msk, fm, tone, noise, input]
    option_labels: [QPSK, BPSK, '8PSK', '16QAM', MSK, FM, Tone, Noise, From the input]
-   id: azimuth
    label: Azimuth (deg)
    dtype: real
    default: '0'
-   id: elevation
    label: Elevation (deg)
    dtype: real
    default: '0'
    hide: ${ 'none' if elevation else 'part' }
-   id: snr
    label: SNR (dB)
    dtype: real
    default: '15'
-   id: oversampling
    label: Oversampling
    dtype: int
    default: '1'
    hide: ${ 'part' if modulation not in ('tone', 'input') else 'all' }
-   id: rolloff
    label: Pulse Roll-off
    dtype: real
    default: '0.35'
    options: ['0']
    option_labels: [Rectangular]
    hide: ${ 'part' if modulation in ('qpsk', 'bpsk', '8psk', 'qam16') and oversampling != 1 else 'all' }
-   id: offset
    label: Offset (Hz)
    dtype: real
    default: '0'
    hide: ${ 'none' if offset else 'part' }
-   id: jammers
    label: Jammers
    category: Jammers
    dtype: enum
    default: '1'
    options: ['0', '1', '2', '3', '4']
    option_labels: ['0', '1', '2', '3', '4']
    hide: part
-   id: modulation1
    label: Jammer 1 Signal
    category: Jammers
    dtype: enum
    default: noise
    options: [qpsk, bpsk, '8psk', qam16, msk, fm, tone, noise]
    option_labels: [QPSK, BPSK, '8PSK', '16QAM', MSK, FM, Tone, Noise]
    hide: ${ 'part' if int(jammers) >= 1 else 'all' }
-   id: azimuth1
    label: Jammer 1 Azimuth (deg)
    category: Jammers
    dtype: real
    default: '-40'
    hide: ${ 'none' if int(jammers) >= 1 else 'all' }
-   id: power1
    label: Jammer 1 Power (dB)
    category: Jammers
    dtype: real
    default: '20'
    hide: ${ 'none' if int(jammers) >= 1 else 'all' }
-   id: oversampling1
    label: Jammer 1 Oversampling
    category: Jammers
    dtype: int
    default: '1'
    hide: ${ 'part' if int(jammers) >= 1 and modulation1 != 'tone' else 'all' }
-   id: offset1
    label: Jammer 1 Offset (Hz)
    category: Jammers
    dtype: real
    default: '0'
    hide: ${ 'part' if int(jammers) >= 1 else 'all' }
-   id: modulation2
    label: Jammer 2 Signal
    category: Jammers
    dtype: enum
    default: noise
    options: [qpsk, bpsk, '8psk', qam16, msk, fm, tone, noise]
    option_labels: [QPSK, BPSK, '8PSK', '16QAM', MSK, FM, Tone, Noise]
    hide: ${ 'part' if int(jammers) >= 2 else 'all' }
-   id: azimuth2
    label: Jammer 2 Azimuth (deg)
    category: Jammers
    dtype: real
    default: '75'
    hide: ${ 'none' if int(jammers) >= 2 else 'all' }
-   id: power2
    label: Jammer 2 Power (dB)
    category: Jammers
    dtype: real
    default: '20'
    hide: ${ 'none' if int(jammers) >= 2 else 'all' }
-   id: oversampling2
    label: Jammer 2 Oversampling
    category: Jammers
    dtype: int
    default: '1'
    hide: ${ 'part' if int(jammers) >= 2 and modulation2 != 'tone' else 'all' }
-   id: offset2
    label: Jammer 2 Offset (Hz)
    category: Jammers
    dtype: real
    default: '0'
    hide: ${ 'part' if int(jammers) >= 2 else 'all' }
-   id: modulation3
    label: Jammer 3 Signal
    category: Jammers
    dtype: enum
    default: noise
    options: [qpsk, bpsk, '8psk', qam16, msk, fm, tone, noise]
    option_labels: [QPSK, BPSK, '8PSK', '16QAM', MSK, FM, Tone, Noise]
    hide: ${ 'part' if int(jammers) >= 3 else 'all' }
-   id: azimuth3
    label: Jammer 3 Azimuth (deg)
    category: Jammers
    dtype: real
    default: '160'
    hide: ${ 'none' if int(jammers) >= 3 else 'all' }
-   id: power3
    label: Jammer 3 Power (dB)
    category: Jammers
    dtype: real
    default: '20'
    hide: ${ 'none' if int(jammers) >= 3 else 'all' }
-   id: oversampling3
    label: Jammer 3 Oversampling
    category: Jammers
    dtype: int
    default: '1'
    hide: ${ 'part' if int(jammers) >= 3 and modulation3 != 'tone' else 'all' }
-   id: offset3
    label: Jammer 3 Offset (Hz)
    category: Jammers
    dtype: real
    default: '0'
    hide: ${ 'part' if int(jammers) >= 3 else 'all' }
-   id: modulation4
    label: Jammer 4 Signal
    category: Jammers
    dtype: enum
    default: noise
    options: [qpsk, bpsk, '8psk', qam16, msk, fm, tone, noise]
    option_labels: [QPSK, BPSK, '8PSK', '16QAM', MSK, FM, Tone, Noise]
    hide: ${ 'part' if int(jammers) >= 4 else 'all' }
-   id: azimuth4
    label: Jammer 4 Azimuth (deg)
    category: Jammers
    dtype: real
    default: '-110'
    hide: ${ 'none' if int(jammers) >= 4 else 'all' }
-   id: power4
    label: Jammer 4 Power (dB)
    category: Jammers
    dtype: real
    default: '20'
    hide: ${ 'none' if int(jammers) >= 4 else 'all' }
-   id: oversampling4
    label: Jammer 4 Oversampling
    category: Jammers
    dtype: int
    default: '1'
    hide: ${ 'part' if int(jammers) >= 4 and modulation4 != 'tone' else 'all' }
-   id: offset4
    label: Jammer 4 Offset (Hz)
    category: Jammers
    dtype: real
    default: '0'
    hide: ${ 'part' if int(jammers) >= 4 else 'all' }
-   id: gain_error
    label: Gain Error (dB RMS)
    category: Array Errors
    dtype: real
    default: '0.5'
    hide: part
-   id: phase_error
    label: Phase Error (deg RMS)
    category: Array Errors
    dtype: real
    default: '5'
-   id: scattering
    label: Scattering (deg RMS)
    category: Array Errors
    dtype: real
    default: '0'
    hide: ${ 'none' if scattering else 'part' }
-   id: seed
    label: Seed
    category: Array Errors
    dtype: int
    default: '0'
    hide: part

inputs:
-   label: wanted
    domain: stream
    dtype: complex
    hide: ${ modulation != 'input' }

outputs:
-   domain: stream
    dtype: complex
    multiplicity: ${ len(array) }

asserts:
- '${ isinstance(array, robustbeam.Array)  # Array must be the ID of an Antenna Array block. }'
- '${ -90 <= elevation <= 90  # The elevation is from -90 to 90 degrees. }'
- '${ sample_rate > 0  # The sample rate must be above zero. }'
- '${ all(abs(hertz) <= sample_rate / 2 for hertz in (offset, *(offset1, offset2, offset3, offset4)[:int(jammers)]))  # An offset is at most half the sample rate. }'
- '${ all(1 <= count <= 10000 for count in (oversampling, *(oversampling1, oversampling2, oversampling3, oversampling4)[:int(jammers)]))  # The oversampling is from 1 to 10000. }'
- '${ all(abs(level) <= 300 for level in (snr, *(power1, power2, power3, power4)[:int(jammers)]))  # The SNR and the powers are from -300 to 300 dB. }'
- '${ 0 <= rolloff <= 1  # The roll-off is from 0 to 1. }'
- '${ 0 <= gain_error <= 40  # The gain error is from 0 to 40 dB. }'
- '${ 0 <= phase_error <= 360  # The phase error is from 0 to 360 degrees. }'
- '${ 0 <= scattering <= 180  # The scattering is from 0 to 180 degrees. }'
- '${ seed >= 0  # The seed cannot be negative. }'

templates:
    imports: |-
        import robustbeam.blocks
        import robustbeam.simulation
    make: |-
        robustbeam.blocks.simulated_source(
            ${array},
            robustbeam.simulation.Source(${azimuth}, 0, '${ 'tone' if modulation == 'input' else modulation }', ${oversampling}, \
        ${ '%s or None' % rolloff if modulation in ('qpsk', 'bpsk', '8psk', 'qam16') and oversampling() > 1 else None }, \
        ${offset} / ${sample_rate}, ${elevation}, ${scattering}),
            [
        % if int(jammers) >= 1:
                robustbeam.simulation.Source(${azimuth1}, ${power1}, '${modulation1}', ${oversampling1}, None, ${offset1} / ${sample_rate}),
        % endif
        % if int(jammers) >= 2:
                robustbeam.simulation.Source(${azimuth2}, ${power2}, '${modulation2}', ${oversampling2}, None, ${offset2} / ${sample_rate}),
        % endif
        % if int(jammers) >= 3:
                robustbeam.simulation.Source(${azimuth3}, ${power3}, '${modulation3}', ${oversampling3}, None, ${offset3} / ${sample_rate}),
        % endif
        % if int(jammers) >= 4:
                robustbeam.simulation.Source(${azimuth4}, ${power4}, '${modulation4}', ${oversampling4}, None, ${offset4} / ${sample_rate}),
        % endif
            ],
            snr_db=${snr},
            gain_error_db=${gain_error},
            phase_error_deg=${phase_error},
            seed=${seed},
            sample_rate=${sample_rate} if ${real_time} else None,
            wanted_input=${ modulation == 'input' },
        )
    callbacks:
    - |-
        set_wanted(robustbeam.simulation.Source(${azimuth}, 0, '${ 'tone' if modulation == 'input' else modulation }', ${oversampling}, \
        ${ '%s or None' % rolloff if modulation in ('qpsk', 'bpsk', '8psk', 'qam16') and oversampling() > 1 else None }, \
        ${offset} / ${sample_rate}, ${elevation}, ${scattering}))
    - |-
        set_jammers([
        % if int(jammers) >= 1:
            robustbeam.simulation.Source(${azimuth1}, ${power1}, '${modulation1}', ${oversampling1}, None, ${offset1} / ${sample_rate}),
        % endif
        % if int(jammers) >= 2:
            robustbeam.simulation.Source(${azimuth2}, ${power2}, '${modulation2}', ${oversampling2}, None, ${offset2} / ${sample_rate}),
        % endif
        % if int(jammers) >= 3:
            robustbeam.simulation.Source(${azimuth3}, ${power3}, '${modulation3}', ${oversampling3}, None, ${offset3} / ${sample_rate}),
        % endif
        % if int(jammers) >= 4:
            robustbeam.simulation.Source(${azimuth4}, ${power4}, '${modulation4}', ${oversampling4}, None, ${offset4} / ${sample_rate}),
        % endif
        ])
    - set_snr_db(${snr})
    - set_sample_rate(${sample_rate} if ${real_time} else None)

documentation: |-
    What an imperfect array receives from a wanted transmitter and up to four jammers, with \
    noise. Use it to try a flowgraph without a radio.

    Input:
    wanted: only if Wanted Signal is "From the input". The waveform to transmit, such as a \
    modulator's, at an amplitude of 1.

    Output:
    One complex stream for each antenna. The wanted signal has an amplitude of 1 in each.

    Parameters:
    Array: the ID of the flowgraph's Antenna Array block.
    Play in Real Time: at the sample rate, in place of a Throttle block, behind which sliders \
    would act late.
    Azimuth, Elevation (deg): where a transmitter truly is. Azimuth runs counter-clockwise from \
    boresight.
    SNR (dB): of the wanted signal at one antenna, over the whole sample rate.
    Oversampling: samples a symbol or, for FM and noise, the sample rate over the bandwidth.
    Pulse Roll-off: of the wanted signal's root-raised-cosine pulses.
    Offset (Hz): of the carrier from the centre.
    Jammer Power (dB): above the wanted signal.
    Gain Error, Phase Error: each channel's miscalibration is drawn once, with these standard \
    deviations.
    Scattering (deg RMS): the spread of four more paths around the wanted signal's direct one.
    Seed: the same seed gives the same errors and samples.

    The transmitters and the SNR follow GUI controls while the flowgraph runs.

file_format: 1
