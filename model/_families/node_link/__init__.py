"""Node and link."""
