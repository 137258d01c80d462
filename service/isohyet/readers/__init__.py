"""Users' files to checked values."""
