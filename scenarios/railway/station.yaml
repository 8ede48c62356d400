# A station: a passing loop on a single line, with exit signals both ways and a level crossing.
#   efes-sim check station.yaml     prints what to configure in your interlocking
#   efes-sim routes station.yaml    prints the route table
#   efes-sim serve station.yaml     runs the elements for your interlocking to connect to
#   efes-sim conform interlocking station.yaml --lockstep --start ./my-interlocking
#
#                           <P2    T2    N2>
#                        .----------------------.
#            A>         /                        \            ||      <F
#   West -----------W1------------------------------W2--------||------------- East
#          TA       TW1     <P1    T1    N1>        TW2    LC1, TLC      TF
#
# Only `elements` and each element's `type` are required.
format: 1
baseline: 4                        # 3 or 4; an element may set its own
release: 4                         # of Baseline 4: 2 or 4; an element may set its own
interlocking:
  id: EIL01
  reaction_time: 1s                # how long your interlocking may take to answer a report
  commands:                        # the lines that your interlocking understands; each is optional
    set_route: "set {entry} {exit}"
    cancel_route: "cancel {entry}"
    move_point: "point {point} {position}"
    force_clear: "clear {section}"
    reset_severe_error: "reset {element}"
link:
  protocol: stub
  endpoint: tcp://127.0.0.1:5550   # the elements listen here
timers:
  Con_tmax_PDI_Connection: 20s     # the standard's names; an element may set its own

elements:
  # An element may also set its `pdi_version`, and its checksum as `css` or from a `safety_data` file.
  W1: {type: point, position: right, travel_time: 2s}
  W2: {type: point, position: left, travel_time: 2s}
  A: {type: light_signal}
  F: {type: light_signal}
  N1: {type: light_signal}
  N2: {type: light_signal}
  P1: {type: light_signal}
  P2: {type: light_signal}
  TDS1:
    type: train_detection
    start_vacant: true
    sections: [TA, TW1, T1, T2, TW2, TLC]
    track_circuits: [TF]
  LC1: {type: level_crossing}

# The routes follow from the layout: from each signal to the next one, or to an end.
layout:
  speed: 60km/h
  tracks:                          # left and right are as seen from the toe of a point
    west: {length: 500m, from: {open: West}, to: {point: W1, leg: toe}}
    main: {length: 500m, from: {point: W1, leg: right}, to: {point: W2, leg: left}}
    loop: {length: 500m, from: {point: W1, leg: left}, to: {point: W2, leg: right}, speed: 40km/h}
    east: {length: 650m, from: {point: W2, leg: toe}, to: {open: East}}
  signals:                         # `at` and `facing` count from the track's `from` end
    A: {track: west, at: 400m, facing: forward}
    F: {track: east, at: 250m, facing: backward}
    N1: {track: main, at: 420m, facing: forward}
    N2: {track: loop, at: 420m, facing: forward}
    P1: {track: main, at: 80m, facing: backward}
    P2: {track: loop, at: 80m, facing: backward}
  sections:
    TA: [{track: west, to: 400m}]
    TW1: [{track: west, from: 400m}, {track: main, to: 80m}, {track: loop, to: 80m}]
    T1: [{track: main, from: 80m, to: 420m}]
    T2: [{track: loop, from: 80m, to: 420m}]
    TW2: [{track: main, from: 420m}, {track: loop, from: 420m}, {track: east, to: 100m}]
    TLC: [{track: east, from: 100m, to: 250m}]
    TF: [{track: east, from: 250m}]
  level_crossings:
    LC1: [{track: east, at: 175m}]
