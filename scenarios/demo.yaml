name: A point boots, connects, moves, loses its link and recovers
station:
  elements:
    W1: {type: point, position: right, travel_time: 2s}
steps:
  - note: The point boots. The interlocking checks its version and CSS, and asks for its status.
  - expect: {element: W1, primary: ESTABLISHED, picture: {position: right}}
  - wait: 1s

  - note: The interlocking throws the point.
  - send: {to: W1, telegram: Cd_Move_Point, target: left}
  - expect: {from: W1, telegram: Msg_Point_Position, position: left, within: 4s}
  - wait: 1s

  - note: The cable is cut. Both ends notice, and the interlocking no longer knows the position.
  - fault: {link: W1, kind: partition}
  - expect: {element: W1, est: INITIALISING, picture: {position: unknown}, within: 4s}

  - note: The cable is mended, and the connection returns by itself.
  - lift: {link: W1}
  - expect: {element: W1, est: OPERATIONAL, picture: {position: left}}
