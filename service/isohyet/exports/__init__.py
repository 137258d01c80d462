"""Results as they leave the database: tables, DSS, GIS files, grids and the report."""
