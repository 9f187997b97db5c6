"""A user's function as workers and stores get it: pickled whole, and hashed.

`_contents` walks all that a function refers to, and gives its hash and its text. For that, `_code`
reads a function's source, `_references` lists what functions and classes use, `_parts` takes data
apart, and `_ownership` tells the user's modules from libraries. `_packing` makes the pickle, and
`_format_2_hash` the hash that older stores have.
"""
