# A scenario: what to do to a station, and what must follow.
#   efes-sim run scenario.yaml          in virtual time; add -v to see every telegram
#   efes-sim run scenario.yaml --live   over real sockets, in real time
name: A point is thrown, and recovers from a cut cable
station: station.yaml
requirements: [Eu.Gen.3320]        # the run fails unless these rows are taken
steps:
  # `primary` is the interlocking's end of the PDI connection, `pdi` the element's.
  - expect: {element: W1, primary: ESTABLISHED, within: 5s}

  - send: {to: W1, telegram: Cd_Move_Point, target: left}
  - expect: {from: W1, telegram: Msg_Point_Position, position: left, after: 2s, within: 4s}
  - never: {from: W1, telegram: Msg_Movement_Failed, for: 2s}

  # `est` is the element's essential state.
  - fault: {link: W1, kind: partition, for: 5s}
  - expect: {element: W1, est: INITIALISING, within: 3s}
  - expect: {element: W1, est: OPERATIONAL, within: 10s}

  - do: {element: W2, action: trail}
  - expect: {element: W2, picture: {position: unintended_position}}
