"""Where PMP comes from: atlases of maps, and envelopes of adjusted storms."""
