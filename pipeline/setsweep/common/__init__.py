"""What every stage may use: notes, progress, digests, locations and the output folder."""
