# Logs to $MLFLOW_TRACKING_URI, or else to mlflow.db in the current folder.
name: mlflow
options:  # for Lightning's MLFlowLogger
  experiment_name: nerkit
