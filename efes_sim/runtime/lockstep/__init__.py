"""Lockstep: a program under test takes its time from the agenda, over its standard input and output.

Theory of operation. To the agenda, a turn is one more call. The `LockstepLink` collects what arrives for the
program, and books a turn at the end of that instant. In the turn it writes those lines, and blocks until the
program has answered. So no simulated time passes while the program works, and the clock is the virtual one.

    link.py       the turns, and the program's end of each link
    lines.py      what the program's lines mean
    program.py    when a process is started, kept and ended
    process.py    one process that speaks the lines
    pipes.py      its streams, with a time limit

docs/lockstep.md is the contract.
"""
