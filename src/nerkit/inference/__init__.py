"""The model folder, the Tagger, and ONNX export and runtime."""
