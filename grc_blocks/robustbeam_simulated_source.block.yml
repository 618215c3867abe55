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
    options: [qpsk, bpsk, '8psk', qam16, msk, fm, am, usb, lsb, tone, noise, gps, input]
    option_labels: [QPSK, BPSK, '8PSK', '16QAM', MSK, FM, AM, USB, LSB, Tone, Noise, GPS C/A, From the input]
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
    hide: ${ 'part' if modulation not in ('tone', 'input') and not bandwidth else 'all' }
-   id: rolloff
    label: Pulse Roll-off
    dtype: real
    default: '0.35'
    options: ['0']
    option_labels: [Rectangular]
    hide: ${ 'part' if modulation in ('qpsk', 'bpsk', '8psk', 'qam16') and oversampling != 1 and not bandwidth else 'all' }
-   id: offset
    label: Offset (Hz)
    dtype: real
    default: '0'
    hide: ${ 'none' if offset else 'part' }
-   id: bandwidth
    label: Bandwidth (Hz)
    dtype: real
    default: '0'
    options: ['0']
    option_labels: [By oversampling]
    hide: ${ 'none' if bandwidth else 'part' }
-   id: audio
    label: Audio
    dtype: string
    default: tune
    options: [tune, speech]
    option_labels: [A tune, Speech]
    hide: ${ 'none' if bandwidth and modulation in ('fm', 'am', 'usb', 'lsb') else 'all' }
-   id: prn
    label: GPS Satellite (PRN)
    dtype: int
    default: '1'
    hide: ${ 'none' if modulation == 'gps' else 'all' }
-   id: echoes
    label: Echoes
    dtype: raw
    default: '[]'
    hide: ${ 'none' if echoes else 'part' }
-   id: stations
    label: Other Stations
    dtype: int
    default: '0'
    hide: ${ 'none' if stations else 'part' }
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
    options: [qpsk, bpsk, '8psk', qam16, msk, fm, am, usb, lsb, tone, noise, gps]
    option_labels: [QPSK, BPSK, '8PSK', '16QAM', MSK, FM, AM, USB, LSB, Tone, Noise, GPS C/A]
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
    hide: ${ 'part' if int(jammers) >= 1 and modulation1 != 'tone' and not bandwidth1 else 'all' }
-   id: offset1
    label: Jammer 1 Offset (Hz)
    category: Jammers
    dtype: real
    default: '0'
    hide: ${ 'part' if int(jammers) >= 1 else 'all' }
-   id: bandwidth1
    label: Jammer 1 Bandwidth (Hz)
    category: Jammers
    dtype: real
    default: '0'
    options: ['0']
    option_labels: [By oversampling]
    hide: ${ 'part' if int(jammers) >= 1 else 'all' }
-   id: audio1
    label: Jammer 1 Audio
    category: Jammers
    dtype: string
    default: speech
    options: [tune, speech]
    option_labels: [A tune, Speech]
    hide: ${ 'part' if int(jammers) >= 1 and bandwidth1 and modulation1 in ('fm', 'am', 'usb', 'lsb') else 'all' }
-   id: sweep1
    label: Jammer 1 Sweep (Hz)
    category: Jammers
    dtype: real
    default: '0'
    hide: ${ ('none' if sweep1 else 'part') if int(jammers) >= 1 else 'all' }
-   id: sweep_time1
    label: Jammer 1 Sweep Time (s)
    category: Jammers
    dtype: real
    default: '0.001'
    hide: ${ 'part' if int(jammers) >= 1 and sweep1 else 'all' }
-   id: echoes1
    label: Jammer 1 Echoes
    category: Jammers
    dtype: raw
    default: '[]'
    hide: ${ 'part' if int(jammers) >= 1 else 'all' }
-   id: modulation2
    label: Jammer 2 Signal
    category: Jammers
    dtype: enum
    default: noise
    options: [qpsk, bpsk, '8psk', qam16, msk, fm, am, usb, lsb, tone, noise, gps]
    option_labels: [QPSK, BPSK, '8PSK', '16QAM', MSK, FM, AM, USB, LSB, Tone, Noise, GPS C/A]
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
    hide: ${ 'part' if int(jammers) >= 2 and modulation2 != 'tone' and not bandwidth2 else 'all' }
-   id: offset2
    label: Jammer 2 Offset (Hz)
    category: Jammers
    dtype: real
    default: '0'
    hide: ${ 'part' if int(jammers) >= 2 else 'all' }
-   id: bandwidth2
    label: Jammer 2 Bandwidth (Hz)
    category: Jammers
    dtype: real
    default: '0'
    options: ['0']
    option_labels: [By oversampling]
    hide: ${ 'part' if int(jammers) >= 2 else 'all' }
-   id: audio2
    label: Jammer 2 Audio
    category: Jammers
    dtype: string
    default: speech
    options: [tune, speech]
    option_labels: [A tune, Speech]
    hide: ${ 'part' if int(jammers) >= 2 and bandwidth2 and modulation2 in ('fm', 'am', 'usb', 'lsb') else 'all' }
-   id: sweep2
    label: Jammer 2 Sweep (Hz)
    category: Jammers
    dtype: real
    default: '0'
    hide: ${ ('none' if sweep2 else 'part') if int(jammers) >= 2 else 'all' }
-   id: sweep_time2
    label: Jammer 2 Sweep Time (s)
    category: Jammers
    dtype: real
    default: '0.001'
    hide: ${ 'part' if int(jammers) >= 2 and sweep2 else 'all' }
-   id: echoes2
    label: Jammer 2 Echoes
    category: Jammers
    dtype: raw
    default: '[]'
    hide: ${ 'part' if int(jammers) >= 2 else 'all' }
-   id: modulation3
    label: Jammer 3 Signal
    category: Jammers
    dtype: enum
    default: noise
    options: [qpsk, bpsk, '8psk', qam16, msk, fm, am, usb, lsb, tone, noise, gps]
    option_labels: [QPSK, BPSK, '8PSK', '16QAM', MSK, FM, AM, USB, LSB, Tone, Noise, GPS C/A]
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
    hide: ${ 'part' if int(jammers) >= 3 and modulation3 != 'tone' and not bandwidth3 else 'all' }
-   id: offset3
    label: Jammer 3 Offset (Hz)
    category: Jammers
    dtype: real
    default: '0'
    hide: ${ 'part' if int(jammers) >= 3 else 'all' }
-   id: bandwidth3
    label: Jammer 3 Bandwidth (Hz)
    category: Jammers
    dtype: real
    default: '0'
    options: ['0']
    option_labels: [By oversampling]
    hide: ${ 'part' if int(jammers) >= 3 else 'all' }
-   id: audio3
    label: Jammer 3 Audio
    category: Jammers
    dtype: string
    default: speech
    options: [tune, speech]
    option_labels: [A tune, Speech]
    hide: ${ 'part' if int(jammers) >= 3 and bandwidth3 and modulation3 in ('fm', 'am', 'usb', 'lsb') else 'all' }
-   id: sweep3
    label: Jammer 3 Sweep (Hz)
    category: Jammers
    dtype: real
    default: '0'
    hide: ${ ('none' if sweep3 else 'part') if int(jammers) >= 3 else 'all' }
-   id: sweep_time3
    label: Jammer 3 Sweep Time (s)
    category: Jammers
    dtype: real
    default: '0.001'
    hide: ${ 'part' if int(jammers) >= 3 and sweep3 else 'all' }
-   id: echoes3
    label: Jammer 3 Echoes
    category: Jammers
    dtype: raw
    default: '[]'
    hide: ${ 'part' if int(jammers) >= 3 else 'all' }
-   id: modulation4
    label: Jammer 4 Signal
    category: Jammers
    dtype: enum
    default: noise
    options: [qpsk, bpsk, '8psk', qam16, msk, fm, am, usb, lsb, tone, noise, gps]
    option_labels: [QPSK, BPSK, '8PSK', '16QAM', MSK, FM, AM, USB, LSB, Tone, Noise, GPS C/A]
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
    hide: ${ 'part' if int(jammers) >= 4 and modulation4 != 'tone' and not bandwidth4 else 'all' }
-   id: offset4
    label: Jammer 4 Offset (Hz)
    category: Jammers
    dtype: real
    default: '0'
    hide: ${ 'part' if int(jammers) >= 4 else 'all' }
-   id: bandwidth4
    label: Jammer 4 Bandwidth (Hz)
    category: Jammers
    dtype: real
    default: '0'
    options: ['0']
    option_labels: [By oversampling]
    hide: ${ 'part' if int(jammers) >= 4 else 'all' }
-   id: audio4
    label: Jammer 4 Audio
    category: Jammers
    dtype: string
    default: speech
    options: [tune, speech]
    option_labels: [A tune, Speech]
    hide: ${ 'part' if int(jammers) >= 4 and bandwidth4 and modulation4 in ('fm', 'am', 'usb', 'lsb') else 'all' }
-   id: sweep4
    label: Jammer 4 Sweep (Hz)
    category: Jammers
    dtype: real
    default: '0'
    hide: ${ ('none' if sweep4 else 'part') if int(jammers) >= 4 else 'all' }
-   id: sweep_time4
    label: Jammer 4 Sweep Time (s)
    category: Jammers
    dtype: real
    default: '0.001'
    hide: ${ 'part' if int(jammers) >= 4 and sweep4 else 'all' }
-   id: echoes4
    label: Jammer 4 Echoes
    category: Jammers
    dtype: raw
    default: '[]'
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
-   id: skew
    label: Skew (samples RMS)
    category: Array Errors
    dtype: raw
    default: '0'
    hide: ${ 'part' if skew == 0 else 'none' }
-   id: ripple
    label: Ripple (dB RMS)
    category: Array Errors
    dtype: real
    default: '0'
    hide: ${ 'none' if ripple else 'part' }
-   id: scattering
    label: Scattering (deg RMS)
    category: Array Errors
    dtype: real
    default: '0'
    hide: ${ 'none' if scattering else 'part' }
-   id: dc_offset
    label: DC Offset (dB)
    category: Array Errors
    dtype: raw
    default: None
    hide: ${ 'part' if dc_offset is None else 'none' }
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
- '${ all(width == 0 or (width >= max(1, sample_rate / 1e5) and abs(hertz) + width / 2 <= sample_rate / 2) for hertz, width in ((offset, bandwidth), (offset1, bandwidth1), (offset2, bandwidth2), (offset3, bandwidth3), (offset4, bandwidth4))[:1 + int(jammers)])  # A signal with a bandwidth must fit in the band, and be at least 1/100000 of it. }'
- '${ stations == 0 or 0 < stations <= min(100, 0.9 * sample_rate / 25e3 - 5 - 2 * int(jammers))  # There are at most 100 other stations, each with 25 kHz of the sample rate to itself. }'
- '${ dc_offset is None or abs(dc_offset) <= 300  # The DC offset is None, or from -300 to 300 dB. }'
- '${ all(1 <= count <= 10000 for count in (oversampling, *(oversampling1, oversampling2, oversampling3, oversampling4)[:int(jammers)]))  # The oversampling is from 1 to 10000. }'
- '${ all(abs(level) <= 300 for level in (snr, *(power1, power2, power3, power4)[:int(jammers)]))  # The SNR and the powers are from -300 to 300 dB. }'
- '${ 0 <= rolloff <= 1  # The roll-off is from 0 to 1. }'
- '${ 0 <= gain_error <= 40  # The gain error is from 0 to 40 dB. }'
- '${ 0 <= phase_error <= 360  # The phase error is from 0 to 360 degrees. }'
- '${ 0 <= ripple <= 6  # The ripple is from 0 to 6 dB. }'
- '${ len(skew) == len(array) if isinstance(skew, (list, tuple)) else 0 <= skew <= 1000  # The skew is from 0 to 1000 samples, or a list with a delay for each antenna. }'
- '${ 1 <= prn <= 32  # The satellite is from 1 to 32. }'
- '${ all(abs(hertz) <= sample_rate and (not hertz or 2 <= time * sample_rate <= 1e9) for hertz, time in ((sweep1, sweep_time1), (sweep2, sweep_time2), (sweep3, sweep_time3), (sweep4, sweep_time4))[:int(jammers)])  # A sweep spans at most the sample rate, and lasts from 2 to 1e9 samples. }'
- '${ all(isinstance(each, (list, tuple)) and all(isinstance(echo, (list, tuple)) and 2 <= len(echo) <= 5 and 0 <= echo[1] <= 1000 for echo in each) for each in (echoes, *(echoes1, echoes2, echoes3, echoes4)[:int(jammers)]))  # Echoes are a list of (azimuth, delay, dB) such as [(120, 2.5, -15)], with delays from 0 to 1000 samples. }'
- '${ 0 <= scattering <= 180  # The scattering is from 0 to 180 degrees. }'
- '${ seed >= 0  # The seed cannot be negative. }'

templates:
    imports: |-
        import robustbeam.blocks
        import robustbeam.simulation
    # A template cannot include another, so the callback repeats these two definitions.
    make: |-
        <%def name="source(n, power='0')">\
        <% kind, width, samples, hertz, sound = (context[key + n] for key in ('modulation', 'bandwidth', 'oversampling', 'offset', 'audio')) %>\
        robustbeam.simulation.Source(${context['azimuth' + n]}, ${power}, '${ 'tone' if kind == 'input' else kind }', \
        % if width():
        offset_hz=${hertz}, bandwidth_hz=${width}${ ', audio=%s' % sound if kind in ('fm', 'am', 'usb', 'lsb') else '' }\
        % else:
        ${samples}, ${ '%s or None' % rolloff if not n and kind in ('qpsk', 'bpsk', '8psk', 'qam16') and samples() > 1 else None }, ${hertz} / ${sample_rate}\
        % endif
        % if str(context['echoes' + n]) != '[]':
        , echoes=${context['echoes' + n]}\
        % endif
        % if n and str(context['sweep' + n]) != '0':
        , sweep=(${context['sweep' + n]}) / (${sample_rate}), sweep_period=max(2, (${context['sweep_time' + n]}) * (${sample_rate}))\
        % endif
        ${ ', prn=%s' % prn if kind == 'gps' else '' }\
        ${ '' if n else ', elevation=%s, scattering_deg=%s' % (elevation, scattering) })\
        </%def>\
        <%def name="others()">\
        <% listed = [capture(source, n, context['power' + n]) for n in '1234'[:int(jammers)]] %>\
        [${ ', '.join(listed) }]\
        % if str(stations) != '0':
         + robustbeam.simulation.crowded_band(${stations}, ${sample_rate}, [${ ', '.join([capture(source, ''), *listed]) }], seed=${seed})\
        % endif
        </%def>\
        robustbeam.blocks.simulated_source(
            ${array},
            ${source('')},
            ${others()},
            snr_db=${snr},
            gain_error_db=${gain_error},
            phase_error_deg=${phase_error},
            seed=${seed},
            sample_rate=${sample_rate},
            wanted_input=${ modulation == 'input' },
            dc_offset_db=${dc_offset},
            real_time=${real_time},
            skew=${skew},
            ripple_db=${ripple},
        )
    callbacks:
    - set_sample_rate(${sample_rate}, ${real_time})
    - |-
        <%def name="source(n, power='0')">\
        <% kind, width, samples, hertz, sound = (context[key + n] for key in ('modulation', 'bandwidth', 'oversampling', 'offset', 'audio')) %>\
        robustbeam.simulation.Source(${context['azimuth' + n]}, ${power}, '${ 'tone' if kind == 'input' else kind }', \
        % if width():
        offset_hz=${hertz}, bandwidth_hz=${width}${ ', audio=%s' % sound if kind in ('fm', 'am', 'usb', 'lsb') else '' }\
        % else:
        ${samples}, ${ '%s or None' % rolloff if not n and kind in ('qpsk', 'bpsk', '8psk', 'qam16') and samples() > 1 else None }, ${hertz} / ${sample_rate}\
        % endif
        % if str(context['echoes' + n]) != '[]':
        , echoes=${context['echoes' + n]}\
        % endif
        % if n and str(context['sweep' + n]) != '0':
        , sweep=(${context['sweep' + n]}) / (${sample_rate}), sweep_period=max(2, (${context['sweep_time' + n]}) * (${sample_rate}))\
        % endif
        ${ ', prn=%s' % prn if kind == 'gps' else '' }\
        ${ '' if n else ', elevation=%s, scattering_deg=%s' % (elevation, scattering) })\
        </%def>\
        <%def name="others()">\
        <% listed = [capture(source, n, context['power' + n]) for n in '1234'[:int(jammers)]] %>\
        [${ ', '.join(listed) }]\
        % if str(stations) != '0':
         + robustbeam.simulation.crowded_band(${stations}, ${sample_rate}, [${ ', '.join([capture(source, ''), *listed]) }], seed=${seed})\
        % endif
        </%def>\
        set_sources(${source('')}, ${others()})
    - set_snr_db(${snr})

documentation: |-
    What an imperfect array receives from a wanted transmitter and up to four jammers, with \
    noise and, if you like, a band of other stations. Use it to try a flowgraph without a radio.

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
    Oversampling: samples a symbol or a GPS chip or, for FM, AM, SSB and noise, the sample rate over the bandwidth.
    Pulse Roll-off: of the wanted signal's root-raised-cosine pulses.
    Offset (Hz): of the signal's middle from the centre.
    Bandwidth (Hz): in place of Oversampling, the width of the channel that the signal keeps to, \
    such as 12.5e3. The outputs then have the tags rx_rate and rx_freq, as a radio's do.
    Audio: what FM, AM or SSB with a bandwidth carries. Choose a sound, or type the name of a WAV \
    file.
    GPS Satellite (PRN): whose C/A code is sent. A Bandwidth of 2.046e6 gives the true chip rate. \
    A GPS jammer sends the same code with other data.
    Echoes: a transmitter's other paths, as a list of (azimuth, delay in samples, dB against the \
    direct path), such as [(120, 2.5, -15)].
    Other Stations: how many voices and data signals crowd the band, each on a channel of its own \
    and up to 30 dB above the wanted signal.
    Jammer Power (dB): above the wanted signal.
    Jammer Sweep (Hz), Sweep Time (s): its frequency rises by this much, evenly about its offset, \
    again and again. A swept tone is a chirp jammer.
    Gain Error, Phase Error: each channel's miscalibration is drawn once, with these standard \
    deviations.
    Skew (samples RMS), Ripple (dB RMS): how the channels differ across the band, in delay and in \
    gain. Real ones have about 0.1 and 0.3. Skew may also be a list of each channel's delay.
    Scattering (deg RMS): the spread of four more paths around the wanted signal's direct one.
    DC Offset (dB): of each channel, against the wanted signal, or None.
    Seed: the same seed gives the same errors and samples.

    The transmitters and the SNR follow GUI controls while the flowgraph runs.

file_format: 1
