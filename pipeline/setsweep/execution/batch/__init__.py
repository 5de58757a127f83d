"""Workers, and the driver, as jobs of a batch system."""
