"""Ranked lists, and other programs' tables of results."""
