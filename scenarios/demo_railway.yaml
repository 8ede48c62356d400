# The first part of `efes-sim demo`. It also runs in virtual time: efes-sim run bundled:demo_railway.yaml
# The limits are generous, since the demo plays this on a fast clock, and the host may be busy.
name: Two trains cross in the loop, and a signal loses its link
station: railway/station.yaml
steps:
  - note: The elements boot. The interlocking checks each one, and asks for its status.
  - expect: {element: all, primary: ESTABLISHED, within: 5min}
  - expect: {element: LC1, barriers: up, within: 5min}

  - note: A train comes from each end. IC1 gets the main track, and RB2 gets the loop.
  - do: {action: set_route, entry: A, exit: N1}
  - do: {action: set_route, entry: F, exit: P2}
  - do: {action: dispatch, train: IC1, at: West, length: 100m}
  - do: {action: dispatch, train: RB2, at: East, length: 60m}
  - expect: {train: IC1, state: waiting, before: N1, within: 5min}
  - expect: {train: RB2, state: waiting, before: P2, within: 5min}

  - note: The trains have crossed. Each gets its route out of the station.
  - do: {action: set_route, entry: N1, exit: East}
  - do: {action: set_route, entry: P2, exit: West}
  - expect: {train: IC1, state: left, within: 5min}
  - expect: {train: RB2, state: left, within: 5min}

  - note: Signal A is cleared, and then its link is cut. It must go to stop by itself.
  - expect: {element: TA, picture: {occupancy: vacant}, within: 5min}
  - do: {action: set_route, entry: A, exit: N2}
  - expect: {element: A, aspect: proceed, within: 5min}
  - wait: 1s
  - fault: {link: A, kind: partition}
  - expect: {element: A, aspect: stop, within: 5min}
  - expect: {element: A, picture: {basic_aspect: unknown}, within: 5min}
