# Two lines and a crossover, with listed routes: overlaps, flank protection, and points in several sections.
#
#                    B>                                 T3      N3>
#   Branch -----------------------------W3--------------------------------------------- North
#              TB         TB2         / TW3                          TN       TN2
#                                    /              <P2    T2    N2>
#                                   /            .-------------------.
#                    A>            /            /                     \         <F
#   West -------------------------W1-----------W2----------------------W4-------------- East
#              TA                TW1    TM    TW2   <P1    T1    N1>   TW4          TF
#
baseline: 4
interlocking:
  id: EIL01
  commands:
    set_route: "set {entry} {exit}"
    cancel_route: "cancel {entry}"
    move_point: "point {point} {position}"
    force_clear: "clear {section}"
    reset_severe_error: "reset {element}"
elements:
  W1: {type: point, position: right, travel_time: 3s}
  W2: {type: point, position: right, travel_time: 3s}
  W3: {type: point, position: right, travel_time: 3s}
  W4: {type: point, position: left, travel_time: 3s}
  A: {type: light_signal}
  B: {type: light_signal}
  F: {type: light_signal}
  N1: {type: light_signal}
  N2: {type: light_signal}
  N3: {type: light_signal}
  P1: {type: light_signal}
  P2: {type: light_signal}
  # Two systems, so that the sections of one route report on different connections.
  TDS1:
    type: train_detection
    start_vacant: true
    sections: [TA, TW1, TM, TW2, T1, T2, TW4]
    track_circuits: [TF]
  TDS2:
    type: train_detection
    start_vacant: true
    sections: [TB, TB2, TW3, T3, TN, TN2]
layout:
  speed: 60km/h
  tracks:
    west: {length: 500m, from: {open: West}, to: {point: W1, leg: toe}}
    middle: {length: 350m, from: {point: W1, leg: right}, to: {point: W2, leg: toe}}
    main: {length: 500m, from: {point: W2, leg: right}, to: {point: W4, leg: left}}
    loop: {length: 500m, from: {point: W2, leg: left}, to: {point: W4, leg: right}, speed: 40km/h}
    east: {length: 500m, from: {point: W4, leg: toe}, to: {open: East}}
    across: {length: 120m, from: {point: W1, leg: left}, to: {point: W3, leg: left}, speed: 40km/h}
    branch: {length: 620m, from: {open: Branch}, to: {point: W3, leg: right}}
    north: {length: 900m, from: {point: W3, leg: toe}, to: {open: North}}
  signals:
    A: {track: west, at: 400m, facing: forward}
    B: {track: branch, at: 400m, facing: forward}
    F: {track: east, at: 100m, facing: backward}
    N1: {track: main, at: 420m, facing: forward}
    N2: {track: loop, at: 420m, facing: forward}
    N3: {track: north, at: 500m, facing: forward}
    P1: {track: main, at: 80m, facing: backward}
    P2: {track: loop, at: 80m, facing: backward}
  sections:
    TA: [{track: west, to: 400m}]
    TW1: [{track: west, from: 400m}, {track: middle, to: 80m}, {track: across, to: 60m}]
    TM: [{track: middle, from: 80m, to: 280m}]
    TW2: [{track: middle, from: 280m}, {track: main, to: 80m}, {track: loop, to: 80m}]
    T1: [{track: main, from: 80m, to: 420m}]
    T2: [{track: loop, from: 80m, to: 420m}]
    TW4: [{track: main, from: 420m}, {track: loop, from: 420m}, {track: east, to: 100m}]
    TF: [{track: east, from: 100m}]
    TB: [{track: branch, to: 400m}]
    TB2: [{track: branch, from: 400m, to: 540m}]
    TW3: [{track: branch, from: 540m}, {track: across, from: 60m}, {track: north, to: 80m}]
    T3: [{track: north, from: 80m, to: 500m}]
    TN: [{track: north, from: 500m, to: 650m}]
    TN2: [{track: north, from: 650m}]
  routes:
    - entry: A
      exit: N1
      overlap: {sections: [TW4], points: {W4: left}, release_time: 50s}
      flank: {points: {W3: right}}
    - entry: A
      exit: N2
      aspect: caution
      overlap: {sections: [TW4], points: {W4: right}, release_time: 50s}
      flank: {points: {W3: right}}
    - entry: A
      exit: N3
      aspect: caution
      overlap: {sections: [TN], release_time: 50s}
      flank: {signals: [B], sections: [TB2]}
    - entry: B
      exit: N3
      overlap: {sections: [TN], release_time: 50s}
      flank: {points: {W1: right}}
    - {entry: N1, exit: East, flank: {signals: [N2]}}
    - {entry: N2, exit: East, flank: {signals: [N1]}}
    - {entry: N3, exit: North}
    - {entry: F, exit: P1, overlap: {sections: [TW2], points: {W2: right}, release_time: 50s}}
    - {entry: F, exit: P2, aspect: caution}
    - {entry: P1, exit: West, flank: {points: {W3: right}, signals: [P2]}}
    - {entry: P2, exit: West, flank: {points: {W3: right}, signals: [P1]}}
