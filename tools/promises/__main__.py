"""Usage, from the checkout: .venv/bin/python -m tools.promises [CHECK ...]"""

import argparse
import shutil
import sys
import tempfile
import time
import traceback
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

from tools.promises import offers, programs, routes, same_results, stored
from tools.promises.comparing import Result
from tools.promises.release import SetupError, install
from tools.promises.versions import CommandError, Versions

RELEASE = "dd1f328"
EXIT_BROKEN = 1
EXIT_SETUP = 2
# One cause can break hundreds of scenarios.
MOST_SHOWN = 25

Check = Callable[[Versions], Result]

PROMISES: dict[str, Check] = {
    "names": offers.names,
    "plugin": offers.plugin,
    "entry-points": offers.entry_points,
    "commands": offers.commands,
    "routes": routes.routes,
    "examples": programs.examples,
    "scenarios": programs.scenarios,
    "files": stored.files,
    "traces": stored.traces,
    "state": stored.state,
    "results": stored.results,
}
SAME_RESULTS: dict[str, Check] = {
    "same-traces": same_results.traces,
    "same-campaigns": same_results.campaigns,
}


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m tools.promises")
    choices = f"{', '.join(PROMISES)}; and with --same-results, or when named: {', '.join(SAME_RESULTS)}"
    parser.add_argument("checks", nargs="*", metavar="CHECK", help=f"by default all of: {choices}")
    parser.add_argument("--release", default=RELEASE, metavar="REV", help=f"by default {RELEASE}")
    parser.add_argument("--scratch", type=Path, metavar="DIR", help="keep the release here, and reuse it")
    parser.add_argument("--same-results", action="store_true", help="demand unchanged behaviour too")
    options = parser.parse_args()
    known = PROMISES | SAME_RESULTS
    if unknown := [name for name in options.checks if name not in known]:
        parser.error(f"there is no check {unknown[0]}; choose from: {choices}")
    names = options.checks or list(PROMISES)
    if options.same_results:
        names += SAME_RESULTS
    try:
        return _check({name: known[name] for name in names}, options.release, options.scratch)
    except (SetupError, OSError) as error:
        print(f"promises: {error}", file=sys.stderr)
        return EXIT_SETUP


def _check(checks: dict[str, Check], revision: str, kept: Path | None) -> int:
    with ExitStack() as stack:
        scratch = kept or Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="efes-promises-")))
        release = install(revision, scratch.resolve())
        work = Path(tempfile.mkdtemp(prefix="work-", dir=scratch.resolve()))
        cleaning = stack.enter_context(ExitStack())
        cleaning.callback(shutil.rmtree, work, ignore_errors=True)
        versions = Versions.prepare(release, work)
        broken = {name: _run(name, check, versions) for name, check in checks.items()}
        count = sum(map(len, broken.values()))
        if not count:
            print(f"No promise of {revision} is broken.")
            return 0
        for name, problems in broken.items():
            _show(name, problems)
        print(f"\nBroken promises of {revision}: {count}.")
        if kept:
            cleaning.pop_all()
            print(f"The files of both versions are in {work}.")
        return EXIT_BROKEN


def _run(name: str, check: Check, versions: Versions) -> list[str]:
    started = time.monotonic()
    try:
        result = check(versions)
    except CommandError as error:
        if error.version is versions.released:
            raise SetupError(f"the release itself fails in the check {name}: {error}") from None
        result = Result("could not finish", [str(error)])
    except (OSError, ValueError, LookupError, TypeError):
        # Most likely the checkout has left a file out, or has written it in another form.
        result = Result("could not finish", [f"an output cannot be read\n{traceback.format_exc(-2).strip()}"])
    verdict = "ok"
    if result.broken:
        verdict = f"{len(result.broken)} BROKEN"
    print(f"{name:<15} {verdict:<10} {result.counts} ({time.monotonic() - started:.0f} s)", flush=True)
    return result.broken


def _show(name: str, problems: list[str]) -> None:
    if problems:
        print()
    for problem in problems[:MOST_SHOWN]:
        print(f"{name}: {problem}".replace("\n", "\n    "))
    if len(problems) > MOST_SHOWN:
        print(f"{name}: and {len(problems) - MOST_SHOWN} more")


if __name__ == "__main__":
    sys.exit(main())
