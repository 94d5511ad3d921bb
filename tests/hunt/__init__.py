"""A hunt for false claims: random small problems, and a rival that checks what necopt says of them.

Only `trial` imports necopt. The rest reads a problem as plain tables, and knows only what the manual says.

| Module | Its job | A new key adds |
|---|---|---|
| `draws`, `draft` | A seed's problem | a draw, in `DRAWS` |
| `follow_ups` | Problems made from a solved one | how a new kind of limit is loosened |
| `antenna` | Positions and fields | an entry in `LAYOUTS` or `PATTERNS` |
| `controls` | The designs that are allowed | its ties or steps, in `Controls` |
| `feeds` | Subarrays and delays | its phases, in `steering_turns` |
| `sky` | Cuts, the hemisphere and their regions | a domain, in `domain_of` |
| `figures` | What goals and limits mean | an entry in `FIGURES` or `DEMANDS`, or a `View.reference` |
| `hardware` | Decks of wires, and feed networks | a kind of part, in `ADMITTANCES` |
| `specifications` | Upper masks, contours and noise | a bound in `outlines`, or a term in `noise` |
| `kinds.draws` | Decks, loads, robust designs, scan ranges, meshes and counts | a kind, in `KINDS` |
| `kinds.hardware` | Circular polarisation, platforms, networks and sizes | the same |
| `kinds.specifications` | Power, contours and noise | the same |
| `kinds.seeds` | Which seeds draw each kind | a new kind's turn |
| `kinds.sizes`, `kinds.builds` | Searching sizes, parts and loads; checking yields | nothing |
| `judge`, `rival`, `claims`, `trial` | Measuring, searching, accusing and running | nothing |
"""
