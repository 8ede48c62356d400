# Settings that are sound but unusual, on which a judge could raise a false alarm.
interlocking:
  id: Stw Süd
  commands:
    move_point: "point {point} {position}"
    force_clear: "clear {section}"
    reset_severe_error: "reset {element}"
timers: {Con_tmax_PDI_Connection: 5s}
elements:
  Weiche ä 1: {type: point, Con_Observe_Ability_To_Move: true, pdi_version: 2, expects: {pdi_version: [3, 2]}}
  W_2345678901234567ab: {type: point, baseline: 3, css_used: false, link: {big_endian_types: true}}
  S1:
    type: light_signal
    repeat_status: true
    aspects:
      stop: {basic_aspect: 0x21}
      slow: {basic_aspect: 0x24, speed: 6}
  T0: {type: train_detection, baseline: 3}
  TDS1: {type: train_detection, sections: [T1], detection_points: [D1], boot_time: 3s}
  LC1: {type: level_crossing, Con_Use_Obstacle_Detection: false}
  IO1: {type: io, inputs: [a, b, c], outputs: {}}
