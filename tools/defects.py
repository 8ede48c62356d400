"""Tries the judges on the interlocking in tests/partner_c: python -m tools.defects

The correct program must pass `conform` and a campaign in each of its styles. Each seeded defect must fail
`conform`, or else a campaign. The exit code is 1 after any false alarm or miss.
"""

import sys
from functools import partial

from tests import partner_c
from tests.partner_c.catching_cases import CATCHING_CASES
from tests.partner_c.trials import STYLES, campaign, conform
from tools.trials import Row, make_parser, try_all


def _some(failures: list[str]) -> str:
    if len(failures) > 3:
        return f"{', '.join(failures[:3])} and {len(failures) - 3} more"
    return ", ".join(failures)


def try_style(name: str, runs: int) -> Row:
    style = STYLES[name]
    suite = conform(style.station, style.command())
    played = campaign(style.station, style.command(), runs=runs)
    if suite.failures or played.failures:
        return Row(name, False, "FALSE ALARM", _some(suite.failures + played.failures))
    return Row(name, True, "passes", f"{suite.passed} cases, {played.passed} runs")


def try_defect(name: str, runs: int) -> Row:
    defect = partner_c.DEFECTS[name]
    program = (defect.station, defect.command("--reusable"), *defect.options)
    failures = conform(*program, cases=[CATCHING_CASES[name]]).failures if name in CATCHING_CASES else []
    failures = failures or conform(*program).failures
    if failures:
        return Row(name, True, "conform", _some(failures))
    failures = campaign(*program, runs=runs).failures
    if failures:
        return Row(name, True, "campaign", _some(failures))
    return Row(name, False, "MISSED", defect.description)


def _try(runs: int, name: str) -> Row:
    if name in STYLES:
        return try_style(name, runs)
    return try_defect(name, runs)


def main(arguments: list[str] | None = None) -> int:
    parser = make_parser(__doc__, "'correct*' or 'scp_*'")
    parser.add_argument("--runs", type=int, default=300, help="in each campaign")
    options = parser.parse_args(arguments)
    known = [*STYLES, *partner_c.DEFECTS]
    rows = try_all(parser, options, known, partial(_try, options.runs))
    defects = [row.is_good for row in rows if row.name not in STYLES]
    styles = [row.is_good for row in rows if row.name in STYLES]
    print(f"\n{sum(defects)} of {len(defects)} defects are caught.")
    print(f"{sum(styles)} of {len(styles)} correct styles pass.")
    return 0 if all(defects + styles) else 1


if __name__ == "__main__":
    sys.exit(main())
