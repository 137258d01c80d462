"""The elliptical pattern, its volume on an outline, and the search for its place."""
