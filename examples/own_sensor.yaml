# The ranges of own_sensor.py, for navigation_node and tsf replay. Put this folder on PYTHONPATH.
/**:
  ros__parameters:
    sensors:
      a:
        class: own_sensor.Range
        topic: uwb/a
        anchor: [25.0, 25.0, 0.5]
        noise_stddev: 0.1
      b:
        class: own_sensor.Range
        topic: uwb/b
        anchor: [-25.0, 25.0, 15.0]
        noise_stddev: 0.1
      c:
        class: own_sensor.Range
        topic: uwb/c
        anchor: [-25.0, -25.0, 0.5]
        noise_stddev: 0.1
      d:
        class: own_sensor.Range
        topic: uwb/d
        anchor: [25.0, -25.0, 15.0]
        noise_stddev: 0.1
