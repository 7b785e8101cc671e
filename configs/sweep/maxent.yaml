defaults: [feature_crf]
