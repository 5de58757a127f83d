"""The random streams. A generator is seeded with [seed, stream, ...], so no two uses share draws.

Released results depend on these numbers: add new ones, and never change one.
"""

RELABELLINGS = 1
SUBSETS = 2
LOPES_PROJECTION = 3
PLAIN_MAXIMA = 4
TILTED_MAXIMA = 5
SURROGATES = 6
INDEPENDENT_RELABELLINGS = 7
RM_BASIS = 8
RM_FRAMES = 9
RM_NULL = 10
CALIBRATION_BASIS = 11
CALIBRATION_EFFECTS = 12
CALIBRATION_DRAWS = 13
