"""The kinds of file that are read: a module for each, and `_registry`, which lists them."""
