"""Usage, from the checkout, with atheris installed: python -m tools.fuzz TARGET FOLDER [--seconds N]"""

import argparse
import sys
import traceback
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["efes_sim", "efes_protocol"]):
    from tools.fuzz.targets import TARGETS


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m tools.fuzz")
    parser.add_argument("target", choices=TARGETS)
    parser.add_argument("folder", type=Path, help="for the corpus, and one input for each place that crashes")
    parser.add_argument("--seconds", type=int, default=120)
    options = parser.parse_args()
    target, folder = TARGETS[options.target], options.folder / options.target
    corpus = folder / "corpus"
    corpus.mkdir(parents=True, exist_ok=True)
    for number, seed in enumerate(target.seeds(folder)):
        (corpus / f"seed-{number}").write_bytes(seed)

    def attempt(data: bytes) -> None:
        try:
            target.read(data, folder)
        except Exception as error:  # Go on, so that one crash does not hide the next.
            _keep(data, error, folder)

    flags = [f"-max_total_time={options.seconds}", f"-artifact_prefix={folder}/", "-timeout=30"]
    atheris.Setup([sys.argv[0], str(corpus), *flags, "-print_final_stats=1"], attempt)
    atheris.Fuzz()


def _keep(data: bytes, error: Exception, folder: Path) -> None:
    place = traceback.extract_tb(error.__traceback__)[-1]
    path = folder / f"crash-{type(error).__name__}-{Path(place.filename).stem}-{place.lineno}"
    if not path.exists():
        path.write_bytes(data)
        print(f"CRASH: {path}", *traceback.format_exception(error, limit=-4), sep="\n", file=sys.stderr)


if __name__ == "__main__":
    main()
