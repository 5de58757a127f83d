"""Running a test's formula over batches of sets, and over labellings."""
