"""Usage, from the checkout: python -m tools.mutation [FILE ...] [--seed N] [--folder FOLDER]"""

import argparse
import os
import re
import sys
import tempfile
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from contextlib import chdir
from importlib import import_module
from itertools import count
from pathlib import Path

import tools.mutation
from tools.mutation.folder import Folder
from tools.mutation.mutants import Mutant, mutants_of, sample
from tools.mutation.survey import Survey, take_survey
from tools.mutation.trials import FORK, Outcome, Trials

SUBJECTS = [
    "efes_sim/elements/**/*.py",
    "efes_sim/station/ends/*.py",
    "efes_sim/station/node.py",
    "efes_sim/station/connection.py",
    "efes_sim/station/maintenance/smi*.py",
    "efes_sim/station/diagnostics/*.py",
    "efes_sim/checks/*.py",
    "efes_sim/checks/monitor/*.py",
]
TESTS = [
    "tests/elements",
    "tests/railway",
    "tests/station",
    "--ignore=tests/station/links",  # Many and slow, and about code that is not mutated.
    "tests/checks",
    "tests/analysis/captures/test_reader.py",
    "tests/control/python/test_virtual.py",
    "tests/testbench/campaign/test_fault_outcomes.py",
    "tests/testbench/campaign/test_run_one.py",
    "tests/testbench/scenario",
    "tests/testbench/conform/test_near_misses.py",
    "tests/testbench/test_run.py",
    "tests/testbench/test_testbed.py",
    "tests/test_bundled_scenarios.py",
    "tests/tools/test_generate.py::test_the_generated_files_are_up_to_date",
]
# Imported once here, and not again for each mutant.
_LIBRARIES = ["construct", "hypothesis", "pydantic.main", "ruamel.yaml", "trio", "zmq"]


def main() -> int:
    options = _options()
    with tempfile.TemporaryDirectory(prefix="efes-mutation-") as scratch:
        folder = Folder(options.folder or Path(scratch))
        if folder.copy.exists():
            print(f"Going on with the copy in {folder.copy}. For changed code or tests, name a new folder.")
        else:
            folder.copy_checkout(options.checkout)
        files = _files(folder.copy, options.files or SUBJECTS)
        chosen = _choose(options, folder.copy, files)
        if not chosen:
            print("There is no mutant to try.", file=sys.stderr)
            return 2
        with chdir(folder.copy):
            _import_from_here(scratch)
            survey = _survey(folder, options.tests, files)
            if survey is None:
                print("The tests must pass without a mutant.", file=sys.stderr)
                return 2
            outcomes = _try(chosen, survey, folder, options.jobs)
    for mutant in chosen:
        if outcomes[mutant.key] is Outcome.SURVIVED:
            print(f"\nSurvived: {mutant.path}:{mutant.line}\n{mutant.diff}")
    print(f"\n{summary(Counter(outcomes[each.key] for each in chosen))}")
    return 0


def _choose(options: argparse.Namespace, checkout: Path, files: list[str]) -> list[Mutant]:
    mutants = [each for path in files for each in mutants_of(path, (checkout / path).read_text("utf-8"))]
    print(f"There are about {len(mutants)} mutants.", flush=True)
    if options.containing:
        mutants = [each for each in mutants if re.search(options.containing, each.diff)]
    if options.survivors:
        earlier = Folder(options.survivors).outcomes()
        mutants = [each for each in mutants if earlier.get(each.key) is Outcome.SURVIVED]
    return sample(mutants, options.seed, None if options.all or options.survivors else options.size)


def _survey(folder: Folder, tests: list[str], files: list[str]) -> Survey | None:
    survey = folder.survey()
    if survey and survey.reached.keys() >= set(files):
        return survey
    print("First the tests run without a mutant.", flush=True)
    with ProcessPoolExecutor(1, FORK) as pool:
        survey = pool.submit(take_survey, tests, files).result()
    if survey:
        folder.save_survey(survey)
    return survey


def _try(chosen: list[Mutant], survey: Survey, folder: Folder, jobs: int) -> dict[str, Outcome]:
    """Try the mutants that the folder has no outcome for, and return all outcomes."""
    outcomes = folder.outcomes()
    untried = [each for each in chosen if each.key not in outcomes]
    numbers = count(len(chosen) - len(untried) + 1)

    def note(mutant: Mutant, outcome: Outcome, last_test: str) -> None:
        folder.save_outcome(mutant, outcome, last_test)
        killer = "" if outcome is Outcome.SURVIVED else last_test
        print(
            f"{next(numbers)}/{len(chosen)} {outcome.name} {mutant.path}:{mutant.line} {killer}", flush=True
        )

    Trials(survey, jobs, note).run(untried)
    return folder.outcomes()


def summary(counts: Counter[Outcome]) -> str:
    dead = counts[Outcome.KILLED] + counts[Outcome.HUNG]
    return (
        f"{dead} of {counts.total()} mutants died ({100 * dead / counts.total():.1f} %), "
        f"{counts[Outcome.HUNG]} of them by hanging. {counts[Outcome.SURVIVED]} survived."
    )


def _options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="python -m tools.mutation",
        description=tools.mutation.__doc__,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("files", nargs="*", help="mutate only these files or folders")
    parser.add_argument(
        "--containing", metavar="REGEX", help="try only changes whose lines match, such as cancel"
    )
    parser.add_argument("--seed", type=int, default=1)
    which = parser.add_mutually_exclusive_group()
    which.add_argument("--size", type=_positive, default=300, help="how many mutants to draw (default: 300)")
    which.add_argument("--all", action="store_true", help="try every mutant")
    which.add_argument(
        "--survivors", type=Path, metavar="FOLDER", help="try what survived in an earlier --folder"
    )
    parser.add_argument("--folder", type=Path, help="keep the work here, and go on with what is there")
    parser.add_argument("--tests", nargs="+", default=TESTS, metavar="PATH", help="use these tests instead")
    parser.add_argument("--jobs", type=_positive, default=1, help="how many mutants to try at a time")
    parser.add_argument("--checkout", type=Path, default=Path(), help="measure another checkout")
    return parser.parse_args()


def _positive(text: str) -> int:
    if int(text) < 1:
        raise argparse.ArgumentTypeError("must be 1 or more")
    return int(text)


def _files(checkout: Path, patterns: list[str]) -> list[str]:
    found = set()
    for pattern in patterns:
        inside = os.path.relpath(checkout / pattern, checkout)
        matches = set(checkout.glob(f"{inside}/**/*.py" if (checkout / inside).is_dir() else inside))
        if not matches:
            sys.exit(f"{checkout} has no {pattern}")
        found |= matches
    return sorted(path.relative_to(checkout).as_posix() for path in found)


def _import_from_here(scratch: str) -> None:
    """Prepare this process to run the tests of the working directory."""
    sys.path[:0] = [str(Path.cwd()), str(Path.cwd() / "protocol")]
    sys.dont_write_bytecode = False
    os.environ["PYTEST_DEBUG_TEMPROOT"] = scratch
    for library in _LIBRARIES:
        import_module(library)


if __name__ == "__main__":
    sys.exit(main())
