# results/ was written by release 95f75b0. Never write it again.
name: finished
controls:
  - {name: x, min: -2, max: 4}
  - {name: y, min: -2, max: 4}
realizations: 1-3
simulators:
  - {name: model, kind: python, function: "model.py:evaluate", cost: 0.001}
objective: {maximize: value}
design:
  points: [{x: 1, y: 1}]
stop: {max_simulations: 20, value_of_information: true}
