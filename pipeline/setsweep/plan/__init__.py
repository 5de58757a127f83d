"""What is settled before the tests run: matched sets, those that can be tested, and batches."""
