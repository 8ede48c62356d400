# The passing loop, with the lines that the interlocking in this folder understands.
baseline: 4
interlocking:
  id: EIL01
  commands:
    move_point: "point {point} {position}"
    force_clear: "clear {section}"
    reset_severe_error: "reset {element}"
elements:
  W1: {type: point, position: right, travel_time: 2s}
  # One CSS differs from the others, so that taking one element's for another's can show.
  W2: {type: point, position: right, travel_time: 2s, css: 8f14e45fceea167a5a36dedd4bea2543}
  A: {type: light_signal}
  N1: {type: light_signal}
  N2: {type: light_signal}
  F: {type: light_signal}
  TDS1:
    type: train_detection
    start_vacant: true
    sections: [TA, TW1, T1, T2, TW2]
    track_circuits: [TF]
  LC1: {type: level_crossing}
  IO1:
    type: io
    inputs: {key_switch: {}}
    outputs: {point_heating: {}}
