"""What the workbench computes: the views of the data, edits of a model, and the preview of its map."""
