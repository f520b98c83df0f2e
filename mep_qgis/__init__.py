"""The QGIS plugin. It imports only `qgis` and the standard library.

mepgeo's dependencies crash QGIS when they are loaded into it, so each algorithm exports its
layers, runs the bundled command in a child process, and delivers what that wrote.
"""
