"""Limits on grids, each checked before the memory or disk that it guards is spent."""

GRID_FILE_BYTES = 50 << 30
UNPACKED_BYTES = 4 << 30

# In a file, of which a boundary may take a part. The national AORC grid has 35 million cells.
GRID_FILE_CELLS = 100_000_000
GRID_FILE_STEPS = 200_000
GRID_SIDE_CELLS = 100_000

# In what is kept.
GRID_CELLS = 10_000_000
STORM_STEPS = 5_000
STORM_VALUES = 2_000_000_000
