"""What is known of each sample, and matching samples by id."""
