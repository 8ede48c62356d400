# A campaign: many runs with random commands and faults. Each problem comes back as a short scenario.
#   efes-sim campaign campaign.yaml
format: 1
station: station.yaml   # a path, or the station itself
runs: 100
duration: 60s           # of traffic and faults; then the faults stop, and recovery is demanded
faults: all             # or a list, such as:
#  - partition
#  - {kind: drop, rate: 2, count: 1}   # twice a minute, one frame
# mode: systematic      # each kind of fault in each protocol state; then leave out `runs`
# invariants: [mine.py] # your own checks, beside the built-in ones
