"""One replicate: its data, the methods fitted to it, and their measures."""
