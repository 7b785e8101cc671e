# A first-order hidden Markov model, trained by counting. See docs/classical.md.
name: hmm
scheme: BIOES  # how spans become states: BIO, BIOES, BILOU or BMES
constrained: true  # rule out illegal tag sequences
smoothing: 0.3  # pseudo-count for each transition, and for each word's guess from its form
suffix_length: 4  # the longest ending that helps to guess an unknown word's tag
unlabelled: null  # a file of untagged sentences for Baum-Welch
init: supervised  # where Baum-Welch starts: supervised, dictionary or random
dictionary: null  # lines of "word TAG TAG …"; null takes them from the training data
max_iterations: 20  # of Baum-Welch
