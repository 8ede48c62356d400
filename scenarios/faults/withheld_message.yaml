name: A message withheld above the SCP leaves the interlocking with a wrong picture
baselines: [3, 4]
station: {elements: {W1: {type: point}}}
steps:
  - expect: {element: W1, primary: ESTABLISHED}
  - fault: {link: W1, kind: withhold, telegram: Msg_Point_Position, count: 1}
  - do: {element: W1, action: lose_detection}
  - wait: 1min
  - expect: {element: W1, position: no_end_position, primary: ESTABLISHED, picture: {position: right}}
