"""Samples, and how any design is reduced to plain groups that may be relabelled."""
