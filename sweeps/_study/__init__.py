"""The study file: read it, check it whole, and turn it into a plan."""
