name: A station connects, a train runs, a point loses its link and recovers
station: passing_loop/station.yaml
steps:
  - note: The elements boot. The interlocking checks the version and CSS of each, and asks for its status.
  - expect: {element: W1, primary: ESTABLISHED, picture: {position: right}}
  - expect: {element: A, primary: ESTABLISHED}
  - expect: {element: T2, picture: {occupancy: vacant}}
  - wait: 1s

  - note: The interlocking throws point W1 towards the loop, and clears signal A.
  - send: {to: W1, telegram: Cd_Move_Point, target: left}
  - expect: {from: W1, telegram: Msg_Point_Position, position: left, within: 4s}
  - send: {to: A, telegram: Cd_Indicate_Signal_Aspect, basic_aspect: 4}
  - expect: {element: A, picture: {basic_aspect: 4}}

  - note: A train runs through the loop, and the signal goes back to stop behind it.
  - do: {action: train, sections: [TA, TW1, T2], axles: 2, time_per_section: 0.8s}
  - expect: {element: TW1, picture: {occupancy: occupied}}
  - send: {to: A, telegram: Cd_Indicate_Signal_Aspect, basic_aspect: 1}
  - expect: {from: T2, telegram: Msg_TVPS_Occupancy_Status, occupancy: vacant}

  - note: The cable to W1 is cut. Both ends notice, and the interlocking no longer knows the position.
  - fault: {link: W1, kind: partition}
  - expect: {element: W1, est: INITIALISING, picture: {position: unknown}, within: 4s}

  - note: The cable is mended, and the connection returns by itself.
  - lift: {link: W1}
  - expect: {element: W1, est: OPERATIONAL, picture: {position: left}}
