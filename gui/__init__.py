"""The desktop's windows and menu. `qgis_process` never imports them."""
