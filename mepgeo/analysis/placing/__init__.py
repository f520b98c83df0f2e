"""The changes that raise the weakest route most: aims, new sensors, detectors and barriers."""
