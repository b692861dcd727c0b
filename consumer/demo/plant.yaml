# The rule for the demo's machine that works shifts. The others need none.
rules:
  - match: feed-pump
    running: speed > 500
    context: [speed]
    health: {reference: 2000}
    signals:
      vibration: {unit: mm/s, high: {warning: 7.1}, deadband: 0.5, delay: 1s}
      bearing_temp: {unit: °C}
      current: {unit: A}
