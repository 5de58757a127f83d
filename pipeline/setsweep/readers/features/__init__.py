"""What is known of each feature."""
