# A linear-chain CRF on hand-made features. See docs/classical.md.
name: feature_crf
scheme: BIOES  # how spans become tags: BIO, BIOES, BILOU or BMES
constrained: true  # rule out illegal tag sequences, in training too
template: null  # a CRF++ template file, or a list of its lines; null for built-in features
extra_columns: false  # let the built-in features read the other columns; tagging then needs them
cutoff: 1  # drop features seen fewer times (crf_learn -f)
# Features seen this often get a weight for every tag, rarer ones only for the tags seen with them.
all_tags_from: null  # 1 with a template, as in CRF++, else 20
cost: 10.0  # C in the penalty w²/2C (crf_learn -c); null for no such penalty
l1: 0.0  # the penalty l1·|w|, which makes the model smaller
prune: 0.01  # weights smaller than this are not saved
optimizer: lbfgs  # or scipy_lbfgs, gradient_descent, iis
max_iterations: 500
tolerance: 3.0e-3  # stop when an iteration gains less than this share of the objective
