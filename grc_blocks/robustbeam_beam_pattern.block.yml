id: robustbeam_beam_pattern
label: QT GUI Beam Pattern
category: '[robustbeam]'
flags: [python]

parameters:
-   id: array
    label: Array
    dtype: raw
    default: robustbeam_array_0
    hide: ${ 'none' if array is None else 'part' }
-   id: title
    label: Title
    dtype: string
    default: ''
    hide: ${ 'none' if title else 'part' }
-   id: marks
    label: Mark Azimuths (deg)
    dtype: raw
    default: '{}'
    hide: part
-   id: range_db
    label: Range (dB)
    dtype: real
    default: '40'
    hide: part
-   id: gui_hint
    label: GUI Hint
    dtype: gui_hint
    hide: part

inputs:
-   domain: message
    id: weights
-   domain: message
    id: status
    optional: true

asserts:
- '${ isinstance(array, robustbeam.Array)  # Array must be the ID of an Antenna Array block. }'
- "${ not marks or isinstance(marks, dict) and all(isinstance(angle, (int, float)) for angle in marks.values())  # Write the marks like {'Jammer': -40}. }"
- '${ 10 <= range_db <= 120  # The range is from 10 to 120 dB. }'

templates:
    imports: import robustbeam.blocks
    make: |-
        robustbeam.blocks.beam_pattern(${array}, title=${title}, marks=${ marks or None }, range_db=${range_db})
        ${ gui_hint() % ('self.%s.qwidget()' % id) }
    callbacks:
    - set_array(${array})
    - set_marks(${ marks or None })

documentation: |-
    Shows what a beamformer is doing. It takes no samples, so the stream never waits for it. \
    Boresight is up, and azimuth runs counter-clockwise.

    The display:
    Blue: the beam pattern, in dB below its peak. It is drawn for the array as described, so a \
    miscalibrated array's nulls look shallower than they are. A line of antennas cannot tell \
    front from back, and its pattern is mirrored.
    Orange: the input's power by direction (Capon), stretched to fill the ring. Transmitters \
    show as peaks.
    Green: the look direction.
    Below: whether it has locked on a signal of steady amplitude, its estimate of the output \
    SINR, how much interference it removes beyond a fixed beam, the mismatch in use, and dead \
    channels.

    Input:
    weights, status: from the ports of the same names on a beamformer or on Apply Weights. With \
    weights alone, only the pattern is drawn.

    Parameters:
    Array: the ID of the flowgraph's Antenna Array block.
    Mark Azimuths (deg): directions to label, such as {'Tower': 20, 'Jammer': jammer_azimuth}. \
    They follow GUI controls.
    Range (dB): from the edge of the plot to its centre.
    GUI Hint: [tab_id@tab_index]: [row, column, row span, column span], as for the stock sinks.

file_format: 1
