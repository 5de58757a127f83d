"""Collections of sets. `formats` lists the formats."""
