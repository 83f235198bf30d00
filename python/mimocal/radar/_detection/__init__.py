"""From a frame to its spectra, cells and targets."""
