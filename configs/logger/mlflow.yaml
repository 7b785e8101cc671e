name: mlflow
options:  # for Lightning's MLFlowLogger
  experiment_name: nerkit
  tracking_uri: ${oc.env:MLFLOW_TRACKING_URI,'sqlite:///mlflow.db'}
