# Release 4, with all that only it or a real site has: two identifiers, long checksums, national bytes.
release: 4
interlocking:
  id: EIL01
  commands:
    move_point: "point {point} {position}"
    force_clear: "clear {section}"
    reset_severe_error: "reset {element}"
elements:
  W1: {type: point, travel_time: 2s, technical_id: DE01P0001}
  W2: {type: point, travel_time: 2s, release: 2}
  A:
    type: light_signal
    technical_id: DE01LS0001
    css: 9f86d081884c7d659a2feaa0c55ad015a3bf4f1b2b0b822cd15d6c15b0f00a08
    aspects:
      stop: {basic_aspect: 0x01}
      caution: {basic_aspect: 0x07}
      proceed: {basic_aspect: 0x04, downgrade_to: caution, downgrade_choices: {0x01: stop}}
      proceed_left: {basic_aspect: 0x04, route: 0x05}
      shunt: {basic_aspect: 0x01, national: "02", meaning: shunt}
  N1: {type: light_signal, switching_time: 900ms}
  TDS1: {type: train_detection, start_vacant: true, sections: [TA, TW1], track_circuits: [TF]}
  LC1: {type: level_crossing}
  IO1:
    type: io
    adjacent_systems:
      GATE: {inputs: [closed], outputs: [lock]}
      HEATING: {inputs: {closed: {Con_Channel_Type: antivalent}, hot: {}}, outputs: [west, east]}
