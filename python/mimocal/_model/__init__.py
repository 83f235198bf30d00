"""Arrays, boards, tolerances and calibrations as values; simulation and the bound."""
