"""One module a format: `matches(source)` says whether a file is in it, and `read(source)` gives
its sentences with the tags as they are written. `registry` lists them."""
