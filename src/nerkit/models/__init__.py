"""Models turn sentences into scores on a chain."""
