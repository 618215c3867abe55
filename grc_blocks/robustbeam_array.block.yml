id: robustbeam_array
label: Antenna Array
category: '[robustbeam]'
flags: [python, show_id, not_dsp, disable_bypass]

parameters:
-   id: shape
    label: Shape
    dtype: enum
    default: ula
    options: [ula, uca, kraken, ura, positions, file]
    option_labels: [Line, Circle, KrakenSDR circle, Rectangle, Any positions, From an array file]
-   id: file
    label: File
    dtype: file_open
    default: ''
    hide: ${ 'none' if shape == 'file' else 'all' }
-   id: antennas
    label: Antennas
    dtype: int
    default: '5'
    hide: ${ 'none' if shape in ('ula', 'uca', 'file') else 'all' }
-   id: rows
    label: Rows
    dtype: int
    default: '2'
    hide: ${ 'none' if shape == 'ura' else 'all' }
-   id: columns
    label: Columns
    dtype: int
    default: '2'
    hide: ${ 'none' if shape == 'ura' else 'all' }
-   id: clockwise
    label: Numbered, from Above
    dtype: enum
    default: 'False'
    options: ['False', 'True']
    option_labels: [Counter-clockwise, Clockwise]
    hide: ${ 'part' if shape == 'uca' else 'all' }
# Companion would draw a size of 0.4 as "400m", which reads as metres. So this label shows it.
-   id: unit
    label: ${ 'Lengths in' if shape in ('positions', 'file') else '%s %g, Unit' % (measure.title() if shape in ('uca', 'kraken') else 'Spacing', size) }
    dtype: enum
    default: wavelengths
    options: [wavelengths, cm]
    option_labels: [Wavelengths, Centimetres]
    hide: ${ 'all' if shape == 'file' else 'part' if shape == 'positions' else 'none' }
-   id: measure
    label: Size Given as
    dtype: enum
    default: radius
    options: [radius, spacing]
    option_labels: [Radius, Spacing between neighbours]
    hide: ${ 'part' if shape in ('uca', 'kraken') else 'all' }
-   id: size
    label: ${ (measure.title() if shape in ('uca', 'kraken') else 'Spacing') + ' (%s)' % unit }
    dtype: real
    default: '0.5'
    hide: ${ 'part' if shape not in ('positions', 'file') else 'all' }
-   id: positions
    label: ${ 'Positions (%s)' % unit }
    dtype: raw
    default: '[(0, 0), (0, 0.5), (0.4, 0.25)]'
    hide: ${ 'none' if shape == 'positions' else 'all' }
-   id: frequency
    label: Frequency (Hz)
    dtype: real
    default: '433.92e6'
    hide: ${ 'none' if shape != 'file' and unit == 'cm' else 'all' }
-   id: file_frequency
    label: Frequency (Hz)
    dtype: real
    default: '0'
    options: ['0']
    option_labels: [As in the file]
    hide: ${ 'none' if shape == 'file' else 'all' }

# What Companion works with while editing. Without a value it would drop the other blocks' ports
# and their wires, so a bad size, frequency or file name gets a stand-in, and fails an assert.
value: |-
    ${ (
    (robustbeam.Array.load(file) if os.path.isfile(os.path.expanduser(file))
        else robustbeam.Array.ula(antennas)) if shape == 'file' else
    (robustbeam.Array if shape == 'positions' else getattr(robustbeam.Array, shape))(
        frequency=(frequency if frequency >= 1e4 else 1e9) if unit == 'cm' else None,
        **{'ula': {'elements': antennas},
           'ura': {'rows': rows, 'columns': columns},
           'uca': {'elements': antennas, 'clockwise': clockwise == 'True'}}.get(shape, {}),
        **{'positions': numpy.divide(positions, 100) if unit == 'cm' else positions}
        if shape == 'positions' else
        {measure if shape in ('uca', 'kraken') else 'spacing':
            abs(size or 1) / (100 if unit == 'cm' else 1)})
    ) }

asserts:
- "${ shape in ('positions', 'file') or size > 0  # The spacing or radius must be above zero. }"
- "${ shape == 'file' or unit != 'cm' or frequency > 0  # Lengths in centimetres need the frequency. }"
- "${ not 0 < (file_frequency if shape == 'file' else frequency if unit == 'cm' else 0) < 1e4  # The frequency is in hertz: for 433.92 MHz write 433.92e6. }"
- "${ shape != 'file' or os.path.isfile(os.path.expanduser(file))  # Choose an array file, by its full path. }"
- "${ shape != 'file' or not os.path.isfile(os.path.expanduser(file)) or len(robustbeam.Array.load(file)) == antennas  # Antennas must be as many as the file has. }"
- "${ shape != 'file' or not os.path.isfile(os.path.expanduser(file)) or file_frequency > 0 or file_frequency == 0 and (robustbeam.Array.load(file).frequency or robustbeam.Array.load(file).unit != 'metres')  # Give the frequency. }"

templates:
    imports: |-
        import os
        import numpy
        import robustbeam.blocks
    var_make: |-
        self.${id} = ${id} = \
        % if shape == 'file':
        robustbeam.Array.load(${file})${ '.at(%s)' % file_frequency if file_frequency() else '' }\
        % else:
        <% hertz, length = (frequency, size + ' / 100') if unit == 'cm' else (None, size) %>\
        % if shape == 'ula':
        robustbeam.Array.ula(${antennas}, ${length}, ${hertz})\
        % elif shape == 'ura':
        robustbeam.Array.ura(${rows}, ${columns}, ${length}, ${hertz})\
        % elif shape == 'uca':
        robustbeam.Array.uca(${antennas}, **{'${measure}': ${length}, 'frequency': ${hertz}, 'clockwise': ${clockwise}})\
        % elif shape == 'kraken':
        robustbeam.Array.kraken(**{'${measure}': ${length}, 'frequency': ${hertz}})\
        % else:
        robustbeam.Array(${ 'numpy.divide(%s, 100)' % positions if hertz else positions }, ${hertz})\
        % endif
        % endif
    callbacks:
    - |-
        self.set_${id}(\
        % if shape == 'file':
        robustbeam.Array.load(${file})${ '.at(%s)' % file_frequency if file_frequency() else '' }\
        % else:
        <% hertz, length = (frequency, size + ' / 100') if unit == 'cm' else (None, size) %>\
        % if shape == 'ula':
        robustbeam.Array.ula(${antennas}, ${length}, ${hertz})\
        % elif shape == 'ura':
        robustbeam.Array.ura(${rows}, ${columns}, ${length}, ${hertz})\
        % elif shape == 'uca':
        robustbeam.Array.uca(${antennas}, **{'${measure}': ${length}, 'frequency': ${hertz}, 'clockwise': ${clockwise}})\
        % elif shape == 'kraken':
        robustbeam.Array.kraken(**{'${measure}': ${length}, 'frequency': ${hertz}})\
        % else:
        robustbeam.Array(${ 'numpy.divide(%s, 100)' % positions if hertz else positions }, ${hertz})\
        % endif
        % endif
        )

documentation: |-
    Where the antennas are. Place one in a flowgraph: the other robustbeam blocks take its ID, \
    and get one port for each antenna. Its size and frequency may come from GUI controls: the \
    beamformers, Calibrate Channels and the display follow them.

    Angles:
    +x is boresight, +y is left and +z is up. Azimuth runs counter-clockwise from +x, seen from \
    above. For a compass bearing, give a beamformer the azimuth ID.azimuth_of(bearing, heading), \
    with this block's ID and the heading of +x.

    Shapes:
    Line: along +y, so azimuth 0 is broadside and antenna 0 is the rightmost, looking that way.
    Circle: level, with antenna 0 on +x.
    KrakenSDR circle: five antennas, antenna 0 on +x, numbered clockwise.
    Rectangle: an upright panel that faces +x, numbered along +y, row by row from the bottom.
    Any positions: one (x, y) or (x, y, z) for each antenna, in the order of the channels.
    From an array file: geometry and calibration, as `robustbeam calibrate` or the Calibrate \
    Channels block saves them; or a CSV file of x, y and z. Give the full path.

    Parameters:
    Unit: choose centimetres for a real array. The beam then follows the rx_freq tags of a \
    radio that is retuned.
    Frequency (Hz): the centre frequency, until a tag gives another.

file_format: 1
