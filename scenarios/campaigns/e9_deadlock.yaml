# The rows of Baseline 3, taken literally, have a deadlock (E9). This campaign finds it, and so it fails.
station:
  baseline: 3
  literal: [E9]
  elements:
    W1: {type: point}
runs: 300
duration: 60s
faults: all
