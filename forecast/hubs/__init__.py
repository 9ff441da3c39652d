"""The forecast hubs: where they are, what they accept, and the files that they take."""
