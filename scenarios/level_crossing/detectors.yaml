name: Obstacles and the detection element are reported
baselines: [3, 4]
station:
  elements:
    LC1:
      type: level_crossing
requirements: [LC.13]
steps:
  - expect: {element: LC1, primary: ESTABLISHED}
  - do: {element: LC1, action: place_obstacle}
  - expect: {from: LC1, telegram: Msg_Obstacle_Detection_Status, obstacle: present}
  - do: {element: LC1, action: set_detection, value: occupied}
  - expect: {from: LC1, telegram: Msg_Detection_Element_Status, detection: occupied}
  - do: {element: LC1, action: fail, unit: detection_element}
  - expect: {from: LC1, telegram: Msg_Detection_Element_Status, detection: failed}
  - do: {element: LC1, action: repair}
  - expect: {element: LC1, picture: {obstacle: absent, detection: occupied, status: activated_protected}}
