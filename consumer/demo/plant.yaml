incidents_topic: incidents

# The demo's motor that sends bursts of vibration, and its machine that works shifts. The others need no settings
# but for a health to show. Their faults are sudden, so they raise no `wear`.
inputs:
  - topic: sensors
  - topic: vibration
    waveforms:
      - {samples: x, encoding: int16, rate: rate, unit: g, scale: 0.001, speed: rpm}
rules:
  - match: motor-1
    context: [rpm]
    iso_20816: {group: 2, support: rigid}
    bearings:
      - {name: drive end, elements: 9, element_diameter: 7.94, pitch_diameter: 39.04}
  - match: feed-pump
    running: speed > 500
    context: [speed]
    health: {reference: 2000}
    signals:
      vibration: {unit: mm/s, high: {warning: 7.1}, deadband: 0.5, delay: 1s}
      bearing_temp: {unit: °C}
      current: {unit: A}
  - match: "*"
    health: {reference: 2000}
    kinds: [outlier, change_point, stuck, silent, recovered]
