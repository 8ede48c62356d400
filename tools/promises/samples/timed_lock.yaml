name: A key that is not taken is locked again
baselines: [3, 4]
invariants: [safety, released_briefly.py]
station: {elements: {K1: {type: timed_lock}}}
steps:
  - expect: {element: K1, est: OPERATIONAL, picture: {key: locked}}
  - send: {to: K1, telegram: Cd_Release_Key}
  - expect: {from: K1, telegram: Msg_Key_Status, key: released}
  - do: {element: K1, action: hold, extra_seconds: 4}
  - expect: {from: K1, telegram: Msg_Key_Status, key: locked, after: 3s, within: 5s}
  - wait: 10s
