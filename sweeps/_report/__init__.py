"""The report of a store: one HTML page, and its table as CSV."""
