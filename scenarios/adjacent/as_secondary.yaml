name: An adjacent system in the secondary's role connects, and recovers from a cut cable
baselines: [3, 4]
station:
  elements:
    EIL02: {type: adjacent, role: secondary}
steps:
  - expect: {to: EIL02, telegram: Cd_PDI_Version_Check}
  - expect: {element: EIL02, primary: ESTABLISHED, pdi: ESTABLISHED}
  - fault: {link: EIL02, kind: partition, for: 3s}
  - expect: {element: EIL02, scp: disconnected, primary_scp: disconnected, within: 3s}
  - expect: {element: EIL02, primary: ESTABLISHED, pdi: ESTABLISHED}
