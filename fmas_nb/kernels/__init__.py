"""The FFT and the compiled loops of the tuned path."""
