name: The operator moves a point, but only over an established connection
baselines: [3, 4]
station:
  elements:
    W1: {type: point, position: right}
steps:
  - do: {action: move_point, point: W1, position: left}
  - expect: {output: refused}
  - expect: {element: W1, pdi: ESTABLISHED}
  - do: {action: move_point, point: W1, position: left}
  - expect: {from: W1, telegram: Msg_Point_Position, position: left}
