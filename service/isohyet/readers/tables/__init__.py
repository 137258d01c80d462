"""Tables as people save them: their cells, layout, numbers and units."""
