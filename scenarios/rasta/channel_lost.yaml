name: Over RaSTA, the loss of one whole channel loses no telegram and no connection
baselines: [3, 4]
station:
  link: {protocol: rasta}
  elements:
    W1: {type: point}
steps:
  - expect: {element: W1, est: OPERATIONAL, primary: ESTABLISHED}
  - fault: {link: W1, kind: partition, channel: 1}
  - send: {to: W1, telegram: Cd_Move_Point, target: left}
  - expect: {from: W1, telegram: Msg_Point_Position, position: no_end_position, within: 10ms}
  - expect: {element: W1, display: {eth1: down, eth2: up}, sdi: {StatusTechnical: FailureNonCritical}}
  - expect: {from: W1, telegram: Msg_Point_Position, position: left}
  - never: {element: W1, scp: disconnected, for: 1min}
  - lift: {link: W1}
  - expect: {element: W1, display: {eth1: up, eth2: up}, within: 1s}
  # Now the other channel, by its cable.
  - do: {element: W1, action: unplug, port: eth2}
  - send: {to: W1, telegram: Cd_Move_Point, target: right}
  - expect: {element: W1, picture: {position: right}, display: {eth1: up, eth2: down}}
  - never: {element: W1, primary_scp: disconnected, for: 1min}
