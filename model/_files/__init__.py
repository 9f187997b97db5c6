"""Read networks and frequencies from files.

Imports go down this list:

- `_read`, `_stack_file`, `_connectomes` and `_frequencies` are the ways in.
- `formats` recognises the kind of a file, and parses it.
- `tables` decides what rows of cells mean: links, a matrix, facets or lists of neighbours.
- `_network` turns links, matrices and facets into numbered nodes and simplices.
- `_cells` and `_bytes` read single cells and raw files, and `_long_text` long lists at once.
- `_context` holds the options, the limits, and the notes and doubts of one reading.
"""
