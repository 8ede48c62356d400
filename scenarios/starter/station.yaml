# A station: the field elements that efes-sim simulates.
#   efes-sim check station.yaml    prints what to configure in your interlocking
#   efes-sim serve station.yaml    runs the elements for it to connect to
# Only `elements` and each element's `type` are required.
format: 1
baseline: 4                        # 3 or 4; an element may set its own
interlocking:
  id: EIL01
  # commands:                      # the lines that your interlocking understands
  #   move_point: "point {point} {position}"
  #   reset_severe_error: "reset {element}"
link:
  protocol: stub
  endpoint: tcp://127.0.0.1:5550   # the elements listen here
timers:
  Con_tmax_PDI_Connection: 20s     # the standard's names; an element may set its own

elements:
  W1:
    type: point
    position: right
    travel_time: 3s
    pdi_version: 1
    # safety_data: W1_SRD_20261220_0800   # a file beside this one; its MD5 is the CSS
  W2:
    type: point
    position: left
    css: 00112233445566778899aabbccddeeff   # or give the CSS itself
