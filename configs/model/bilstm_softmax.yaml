# The same network, trained on each token by itself with no CRF.
defaults: [bilstm_crf]

name: bilstm_softmax
