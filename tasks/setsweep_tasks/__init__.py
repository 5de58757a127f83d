"""What a setsweep worker computes: arrays in, arrays out. Private to setsweep."""

__version__ = "1.2.0"
