"""The workbench's panel, on Qt and core alone: it knows nothing of layers or Processing."""
