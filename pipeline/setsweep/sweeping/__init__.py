"""A sweep from end to end. Start reading at `run`, which lists the stages.

It cannot be called `sweep`: importing it would then hide the function `setsweep.sweep`.
"""
