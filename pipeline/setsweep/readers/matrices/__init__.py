"""Features by samples. `formats` lists the formats."""
