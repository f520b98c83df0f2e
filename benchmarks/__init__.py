"""Accuracy and speed of mepgeo, beside other tools: see docs/benchmarks.md."""
