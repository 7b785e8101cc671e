"""Train a tagger: `python train.py model=bilstm_crf data.train=FILE`. Same as `nerkit train`."""

import sys

from nerkit.cli.main import main

if __name__ == "__main__":
    main(["train", *sys.argv[1:]])
