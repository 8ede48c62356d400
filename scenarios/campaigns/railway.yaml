# A random operator, trains and all faults on the passing loop. To face your own interlocking:
#   efes-sim campaign bundled:campaigns/railway.yaml --dut interlocking --lockstep --start ./my-interlocking
name: Trains and faults in the passing loop
station: ../railway/station.yaml
runs: 400
faults: all
