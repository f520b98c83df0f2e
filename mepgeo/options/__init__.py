"""Each option and sensor parameter, described once for Python, the command, batches and QGIS.

The QGIS plugin imports this folder, so it keeps to the standard library of Python 3.9.
"""
