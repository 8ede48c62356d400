"""A small statechart engine whose machines are tables of rows.

A `Chart` is a table, shared by all machines that follow it. A `Machine` is one running copy. It owns
no clock and no queue: it tells its `Observer` what happens, and is told when a timer is due.
"""

from efes_protocol.statechart.chart import Chart as Chart
from efes_protocol.statechart.effects import Assign as Assign, Send as Send, assign as assign, send as send
from efes_protocol.statechart.expressions import Parameter as Parameter, Variable as Variable
from efes_protocol.statechart.hierarchy import ChartError as ChartError, Composite as Composite
from efes_protocol.statechart.machine import Machine as Machine
from efes_protocol.statechart.rows import (
    Row as Row,
    after as after,
    branch as branch,
    entry as entry,
    initial as initial,
    internal as internal,
    transition as transition,
)
