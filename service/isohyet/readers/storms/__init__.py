"""A storm's facts and parts, and sheets of many storms. Grids have a package of their own."""
