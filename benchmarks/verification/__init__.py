"""Long statistical checks against theory and known results.

Each module has `checks(run, client)`, which yields a title, what was found and its upper limit.
`run(**keys)` runs a study into a new store, and gives the dataset.
"""
