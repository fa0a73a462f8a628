# results/ was left by release 95f75b0, killed in the middle of a cycle. Never write it again.
name: killed
seed: 3
controls:
  - {name: x, min: -2, max: 4}
  - {name: y, min: -2, max: 4}
simulators:
  - {name: model, kind: python, function: "model.py:evaluate"}
objective: {maximize: value}
stop: {max_simulations: 50}
