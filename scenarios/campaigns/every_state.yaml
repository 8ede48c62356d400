# Each kind of fault, in each protocol state that a point's connection can reach.
station:
  elements:
    W1: {type: point}
mode: systematic
faults: all
