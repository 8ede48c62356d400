# Random commands, trains, operator actions and faults on the passing loop.
station: ../passing_loop/station.yaml
runs: 1000
duration: 60s
faults: all
