"""`within=` and `avoid=`: from what users give as an area to the mask that a search obeys."""
