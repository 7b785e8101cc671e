"""Time and memory of reading, in each format and at ten times the size.

    python scripts/benchmark_reading.py $NERKIT_DATA/msra/msra_train_bio

The yardstick is the least that Python can do: split each line of a column file and keep the cells.
"""

import argparse
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory

from nerkit.corpus.reading import read_corpus
from nerkit.corpus.writing import write_corpus

FORMATS = ("conll", "csv", "jsonl", "offsets", "slash")


def split_only(path: Path) -> int:
    with path.open(encoding="utf-8") as file:
        return len([cells for line in file if (cells := tuple(line.split()))])


def read(path: Path) -> int:
    return sum(len(sentence.tokens) for sentence in read_corpus(path).sentences)


def measure(reader, path: Path) -> tuple[int, float, float]:
    start = time.perf_counter()
    tokens = reader(path)
    seconds = time.perf_counter() - start
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return tokens, seconds, peak / (2**20 if sys.platform == "darwin" else 2**10)


def write_copies(source: Path, folder: Path, copies: int) -> None:
    corpus = read_corpus(source)
    for format in FORMATS:
        write_corpus(corpus, folder / format, format)
    columns = (folder / "conll").read_bytes()
    (folder / "gb18030").write_bytes(columns.decode().encode("gb18030"))
    (folder / "large").write_bytes(columns * copies)


def in_fresh_process(function, *arguments):
    """Peak memory is a whole process's, and is inherited."""
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("file", type=Path, help="a corpus with spans")
    parser.add_argument("--copies", type=int, default=10)
    arguments = parser.parse_args()
    runs = [
        ("str.split alone", split_only, "conll"),
        *((format, read, format) for format in FORMATS),
        ("conll in GB18030", read, "gb18030"),
        (f"conll × {arguments.copies}", read, "large"),
    ]
    with TemporaryDirectory() as folder:
        in_fresh_process(write_copies, arguments.file, Path(folder), arguments.copies)
        print(f"{'':<18}{'tokens':>12}{'seconds':>9}{'peak MB':>9}")
        for title, reader, name in runs:
            tokens, seconds, peak = in_fresh_process(measure, reader, Path(folder, name))
            print(f"{title:<18}{tokens:>12,}{seconds:>9.1f}{peak:>9.0f}", flush=True)


if __name__ == "__main__":
    main()
