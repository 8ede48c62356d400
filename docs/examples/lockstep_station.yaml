# The station of lockstep_interlocking.c and lockstep_interlocking.py.
interlocking:
  id: EIL01
  commands:
    move_point: "point {point} {position}"
    reset_severe_error: "reset {element}"
timers: {Con_tmax_PDI_Connection: 20s}
elements:
  W1: {type: point}
  W2: {type: point}
