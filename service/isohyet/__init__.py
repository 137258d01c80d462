"""Design storms from Probable Maximum Precipitation."""
