"""Many runs at once: Hydra grids and Optuna searches."""
