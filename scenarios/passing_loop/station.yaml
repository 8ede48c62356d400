# A passing loop on a single line, with a road crossing at its eastern end.
#
#                          T2     N2>
#                     .--------------.
#        A>          /                \           ||         <F
#   --------------W1--------------------W2--------||------------
#     TA       TW1         T1     N1>     TW2     LC1   TF
#
# A point that lies right leads along the main track, T1.
baseline: 4
interlocking: {id: EIL01}
elements:
  W1: {type: point, position: right, travel_time: 2s}
  W2: {type: point, position: right, travel_time: 2s}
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
