id: robustbeam_apply_weights
label: Apply Weights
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
-   id: origin
    label: Weights From
    dtype: enum
    default: endpoint
    options: [endpoint, port]
    option_labels: [ZMQ endpoint, Message port]
-   id: endpoint
    label: Endpoint
    dtype: string
    default: 'tcp://127.0.0.1:5590'
    hide: ${ 'none' if origin == 'endpoint' else 'all' }
-   id: stale_after
    label: Stale After (s)
    category: Tuning
    dtype: real
    default: '1'
    hide: part
-   id: report_interval
    label: Report Every (s)
    category: Tuning
    dtype: real
    default: '0.1'
    hide: part

inputs:
-   domain: stream
    dtype: complex
    multiplicity: ${ len(array) }
-   domain: message
    id: weights
    hide: ${ origin != 'port' }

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
- "${ origin != 'endpoint' or re.fullmatch(r'tcp://[^ ]+:[0-9]+|ipc://.+', endpoint.strip())  # Write the endpoint as tcp://HOST:PORT or ipc://PATH. }"
- '${ stale_after > 0  # Stale After must be above zero. }'
- '${ report_interval >= 0  # The time between reports cannot be negative. }'

templates:
    imports: |-
        import re
        import robustbeam.blocks
    make: |-
        robustbeam.blocks.apply_weights(
            ${array},
            % if not hasattr(array(), '__getitem__'):
            azimuth=${azimuth},
            elevation=${elevation},
            % endif
            % if origin == 'endpoint':
            endpoint=${endpoint},
            % endif
            stale_after=${stale_after},
            report_interval=${report_interval},
        )

documentation: |-
    Combines the antennas with weights that a beamformer found elsewhere. Until the first \
    weights come it is a fixed beam. If they stop coming it keeps the last ones and says that \
    they are stale. A bad message is dropped and counted.

    Input:
    One complex stream for each antenna.
    weights: from a beamformer's port of that name, or from a ZMQ SUB Message Source.

    Output:
    y = w^H x, one sample for each input sample. Weights with taps delay it by half their \
    length.
    weights, status: the weights that it took and how fresh they are, for the QT GUI Beam \
    Pattern block.

    Parameters:
    Array: the ID of the flowgraph's Antenna Array block. A measured steering vector can stand \
    in its place.
    Azimuth, Elevation (deg): the direction of the fixed beam.
    Endpoint: where a WC-CCM Beamformer publishes. It may start later, and may be restarted.
    Stale After (s): how long the weights count as fresh.
    Report Every (s): the time between status messages.

file_format: 1
