"""Hydra config groups, shipped as nerkit.configs."""
