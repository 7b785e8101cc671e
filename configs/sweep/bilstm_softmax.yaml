defaults: [bilstm_crf]
