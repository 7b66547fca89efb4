"""QGIS and GDAL helpers, colours and the log."""
