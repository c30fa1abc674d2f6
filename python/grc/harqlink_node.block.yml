id: harqlink_node
label: harqlink Node
category: '[harqlink]'
flags: [python]

parameters:
-   id: role
    label: Role
    dtype: enum
    options: [base, station]
    option_labels: [Base, Station]
-   id: mode
    label: Bytes
    dtype: enum
    options: [rw, w, r, b]
    option_labels: [Both ways, Send, Receive, None (test traffic)]
-   id: profile
    label: Profile (MHz)
    dtype: enum
    default: '2.5'
    options: ['1.25', '2.5', '5', '10', '20']
    option_labels: [1.25 (1.4 MS/s), 2.5 (2.8 MS/s), 5 (5.6 MS/s), 10 (11.2 MS/s), 20 (22.4 MS/s)]
-   id: base_antennas
    label: Base antennas
    dtype: int
    default: '1'
-   id: station_antennas
    label: Station antennas
    dtype: int
    default: '1'
-   id: scheme
    label: Scheme
    dtype: string
    default: chase
-   id: mcs
    label: MCS
    dtype: string
    default: qpsk-1/2
-   id: more
    label: More options
    dtype: raw
    default: '{}'
    hide: part

inputs:
-   label: rx
    dtype: complex
    multiplicity: ${ base_antennas if role == 'base' else station_antennas }
-   label: bytes
    dtype: byte
    hide: ${ 'w' not in mode }

outputs:
-   label: tx
    dtype: complex
    multiplicity: ${ base_antennas if role == 'base' else station_antennas }
-   label: bytes
    dtype: byte
    hide: ${ 'r' not in mode }

asserts:
- ${ 1 <= base_antennas <= 4 }
- ${ 1 <= station_antennas <= 4 }

templates:
    imports: import harqlink.gnuradio
    make: |-
        harqlink.gnuradio.NodeBlock(
            role="${role}", mode="${mode}", profile=${profile},
            antennas="%dx%d" % (${base_antennas}, ${station_antennas}),
            scheme=${scheme}, mcs=${mcs}, **${more})

documentation: |-
    One end of a hybrid-ARQ link, with a complex port for each antenna.

    The bytes arrive whole and in order. One end must receive what the other sends. A node sends no
    more than 1 ms ahead of what it has heard, so its rx ports must be fed.

    More options are those of harqlink.Node, such as {"max_tx": 2, "seed": 1}.

file_format: 1
