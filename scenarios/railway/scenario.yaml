# A scenario: what to do to a station, and what must follow. The railway rules watch all the time.
#   efes-sim run scenario.yaml    with the built-in interlocking; add -v to see every telegram
#   efes-sim run scenario.yaml --dut interlocking --lockstep --start ./my-interlocking
name: Two trains cross in the loop
station: station.yaml
steps:
  - expect: {element: all, pdi: ESTABLISHED}
  - wait: 2s
  - do: {action: dispatch, train: IC1, at: West, length: 100m}
  - do: {action: dispatch, train: RB2, at: East, length: 60m}
  - expect: {train: IC1, state: waiting, before: A, within: 1min}
  - expect: {train: RB2, state: waiting, before: F, within: 1min}

  - do: {action: set_route, entry: A, exit: N1}
  - do: {action: set_route, entry: F, exit: P2}
  - expect: {train: IC1, state: waiting, before: N1, within: 2min}
  - expect: {train: RB2, state: waiting, before: P2, within: 2min}
  - wait: 2s

  - do: {action: set_route, entry: N1, exit: East}
  - do: {action: set_route, entry: P2, exit: West}
  - expect: {train: IC1, state: left, within: 2min}
  - expect: {train: RB2, state: left, within: 2min}
  - expect: {element: LC1, barriers: up}
