"""From the flags and the sample table to contrasts, by way of one linear model."""
