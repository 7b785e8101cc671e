name: tensorboard
options:  # for Lightning's TensorBoardLogger
  name: tensorboard
  version: ''
