"""The track diagram: a schematic of any layout, its drawing, and what it shows at each moment.

The schematic is made in steps. Each has a module, which explains its method:

    network     the tracks as a graph, with the order of the tracks around each point
    slips       the points and diamonds that are drawn as one symbol
    embedding   the direction of each edge, and the U-turns and flyovers that the layout forces
    lines       which leg of each point runs straight on, and so the horizontal lines
    marks       the signals, section borders and labels along each edge
    ordering    what lies left of what, and what lies above what
    grid        the columns from left to right, and the level of each line
    placing     the place of each track, symbol and label, which makes the `Schematic`
    courses     the line of each track

`drawing` turns a schematic into SVG. `states` shows a moment in that drawing, and diagram.js does the same in
a browser.
"""
