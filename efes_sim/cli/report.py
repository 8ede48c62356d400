"""The command `report`."""

from pathlib import Path
from typing import Annotated

import typer

from efes_sim.base.files import InputError, printable
from efes_sim.base.files.writing import check_outputs, write_whole
from efes_sim.cli.options import read_duration
from efes_sim.cli.output import warn


def report(
    trace: Annotated[
        Path,
        typer.Argument(
            metavar="TRACE",
            help="A file from --trace, or a campaign's folder of results.",
            show_default=False,
        ),
    ],
    out: Annotated[
        Path,
        typer.Option(
            "--out", "-o", metavar="FILE", help="Ends in .html, .pcapng, or for Mermaid .mmd or .md."
        ),
    ],
    element: Annotated[
        list[str] | None, typer.Option(metavar="ID", help="Draw only this element. May be repeated.")
    ] = None,
    start: Annotated[
        str | None, typer.Option("--from", metavar="TIME", help="Draw each run from this time, such as 90s.")
    ] = None,
    end: Annotated[
        str | None, typer.Option("--to", metavar="TIME", help="Draw each run up to this time.")
    ] = None,
) -> None:
    """Turn a trace into a page to send, diagrams for a ticket, or a capture."""
    from efes_sim.analysis.report.formats import writer_for
    from efes_sim.analysis.report.outputs import check_campaign_report, check_report, write_campaign_report
    from efes_sim.analysis.report.request import ReportScope, Request

    elements = tuple(dict.fromkeys(element or ()))
    until = None if end is None else read_duration("--to", end)
    selection = ReportScope(elements, 0 if start is None else read_duration("--from", start), until)
    if selection.end is not None and selection.end < selection.start:
        raise InputError(printable(f"--to {end} is earlier than --from {start}"))
    if trace.is_dir():
        if selection != ReportScope():
            raise InputError("--element, --from and --to narrow a trace, not a campaign. Leave them out.")
        from efes_sim.testbench.campaign.folder import managed_paths

        check_campaign_report(out)
        check_outputs({"report": out}, managed_paths(trace))
        write_campaign_report(trace, out)
    elif out.suffix.lower() == ".pcapng":
        from efes_sim.analysis.captures.writer import write_pcapng

        if selection != ReportScope():
            raise InputError("a capture holds the whole trace. Leave --element, --from and --to out.")
        check_report(trace, out)
        write_pcapng(trace, out, warn)
    else:
        writer = writer_for(out, ".pcapng")
        check_report(trace, out)
        write_whole(out, writer(Request(trace, warn, selection)))
