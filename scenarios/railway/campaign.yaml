# A campaign: many runs with a random operator, trains and faults. Each problem comes back as a short scenario.
#   efes-sim campaign campaign.yaml
#   efes-sim campaign campaign.yaml --dut interlocking --lockstep --start ./my-interlocking
format: 1
station: station.yaml   # a path, or the station itself
runs: 100
faults: all             # or a list, such as:
#  - partition
#  - {kind: drop, rate: 2, count: 1}   # twice a minute, one frame
# duration: 5min        # of traffic and faults; then the faults stop, and recovery is demanded
# invariants: [mine.py] # your own checks, beside the built-in ones
