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
| `kinds.draws` | Decks, loads, robust designs, scan ranges, meshes and counts | a kind, in `KINDS` |
| `kinds.sizes`, `kinds.builds` | Searching symbols and loads; checking yields | nothing |
| `judge`, `rival`, `claims`, `trial` | Measuring, searching, accusing and running | nothing |
"""
