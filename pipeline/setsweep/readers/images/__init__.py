"""Images, atlases and their tables of labels."""
