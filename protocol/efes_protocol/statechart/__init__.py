"""A small statechart engine whose machines are tables of rows.

A `Chart` is a table, shared by all machines that follow it. A `Machine` is one running copy. It owns
no clock and no queue: it tells its `Observer` what happens, and is told when a timer is due.
"""

from efes_protocol.statechart.chart import Chart
from efes_protocol.statechart.effects import Assign, Send, assign, send
from efes_protocol.statechart.expressions import Parameter, Variable
from efes_protocol.statechart.hierarchy import ChartError, Composite
from efes_protocol.statechart.machine import Machine, Observer
from efes_protocol.statechart.rows import Row, after, branch, entry, initial, internal, transition

__all__ = [
    "Assign",
    "Chart",
    "ChartError",
    "Composite",
    "Machine",
    "Observer",
    "Parameter",
    "Row",
    "Send",
    "Variable",
    "after",
    "assign",
    "branch",
    "entry",
    "initial",
    "internal",
    "send",
    "transition",
]
