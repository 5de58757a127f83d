"""Gene sets by name, such as go:human, and the tables that match their ids to the data's."""
