name: bilstm_crf
unit: auto               # word: words with a character encoder; char: characters with bigrams
scheme: BIOES            # the tags inside the model; output is BIO either way
constrained: true        # rule out the scheme's illegal transitions

embedding_size: 100      # for each token, lower-cased and with digits as 0
min_count: 1             # a rarer token is an unknown one
shape_size: 12           # case, digit and punctuation pattern; 0: none
char_encoder: cnn        # for words: cnn or none
char_embedding_size: 32
char_size: 80            # filters
char_width: 4
bigram_size: 50          # for characters, on each side; 0: none
bigram_min_count: 2

cell: lstm               # or gru, rnn
hidden_size: 128         # each way
layers: 1
dropout: 0.5
word_dropout: 0.5        # a: a token seen n times is hidden with probability a / (a + n)
