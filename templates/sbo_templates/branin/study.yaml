# yaml-language-server: $schema=study.schema.json
name: branin
seed: 1
controls:
  - {name: x1, min: -5, max: 10}
  - {name: x2, min: 0, max: 15}
simulators:
  - {name: branin, kind: python, function: "model.py:evaluate"}
objective: {minimize: value}
stop:
  max_simulations: 40
