"""What the panels of the workbench share: the frame, forms, charts, tables and scripts."""
