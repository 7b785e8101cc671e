# The same, with a BiLSTM between the encoder and the CRF.
defaults: [transformer_crf]

name: transformer_bilstm_crf
layers: 1
