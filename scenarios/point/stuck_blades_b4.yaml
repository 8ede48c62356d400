name: Stuck blades of a machine that is not 4-wire give only the failure
baselines: [4]
station:
  elements:
    W1: {type: point, machines: {PM1: {four_wire: false}}}
requirements: [P.07]
steps:
  - expect: {element: W1, est: OPERATIONAL, primary: ESTABLISHED}
  - do: {element: W1, action: stick_blades}
  - send: {to: W1, telegram: Cd_Move_Point, target: left}
  - never: {from: W1, for: 12s}
  - expect: {from: W1, telegram: Msg_Movement_Failed, within: 250ms}
  - never: {from: W1, for: 10s}
  - do: {element: W1, action: free_blades}
  - send: {to: W1, telegram: Cd_Move_Point, target: left}
  - expect: {from: W1, telegram: Msg_Point_Position, position: left}
