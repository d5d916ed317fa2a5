"""Pictures, the explorer and its web page. Every plot takes an `ax`, and returns the axes that it drew on.

- All plots share `style` for colours, `sheet` for the room that they have, and `labels` for text that must not collide.
- `networks` gets its places from `layout`, and draws with `graph_geometry` and `graph_drawing`.
- `circuits` gets its places from `strips`, and its texts from `captions`, `conditions` and `qubit_names`.
- `spacetime` draws a `timeline`. `views`, `charts` and `amplitudes` are the other plots.
- `states` gives the paper's states, as `kets`.
- `explorer` and `page` both show a `walkthrough`, by way of `narration` and `frame_pictures`.
"""
