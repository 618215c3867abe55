id: robustbeam_sound_sink
label: Sound Card or WAV
category: '[robustbeam]'
flags: [python]

parameters:
-   id: sample_rate
    label: Sample Rate (Hz)
    dtype: real
    default: '48000'
-   id: wav
    label: WAV File
    dtype: file_save
    default: sound.wav
-   id: seconds
    label: Longest File (s)
    dtype: real
    default: '600'
-   id: device
    label: Device Name
    dtype: string
    hide: ${ 'none' if device else 'part' }

inputs:
-   domain: stream
    dtype: float

asserts:
- '${ 1e3 <= sample_rate <= 1e6  # The sample rate is from 1 kHz to 1 MHz. }'
- '${ 1 <= seconds * sample_rate < 2**31 - 32  # The longest file is above 0 s, and under 4 GB. }'
- '${ wav.lower().endswith(".wav")  # End the name of the file in .wav. }'

templates:
    imports: import robustbeam.blocks
    make: robustbeam.blocks.sound_sink(${sample_rate}, ${wav}, ${seconds}, ${device})

documentation: |-
    Plays audio on the sound card. Where none can be opened, GNU Radio's Audio Sink would stop \
    the program. This block writes a WAV file instead, and prints its name.

    Input:
    Audio, from -1 to 1.

    Parameters:
    Sample Rate (Hz): every sound card takes 48000.
    WAV File: used only without a sound card. If the file exists, a number is added to the name, \
    so nothing is overwritten.
    Longest File (s): the file then ends, with a warning, and the flowgraph runs on.
    Device Name: as for Audio Sink. Leave it empty for the system's own.

file_format: 1
