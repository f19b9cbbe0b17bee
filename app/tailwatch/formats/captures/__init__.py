"""Files of signal samples: .npy, WAV and text."""
