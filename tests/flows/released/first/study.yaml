# results/study.h5 was written by the first release of format 1. Never write it again.
name: first
controls:
  - {name: rate, min: 0, max: 10, periods: 2}
  - {name: wells, min: 1, max: 5, integer: true}
realizations: 1-3
simulators:
  - {name: model, kind: python, function: "model.py:evaluate", cost: 0.1}
objective: {maximize: value}
design:
  points: [{rate: 5, wells: 2}]
validation: {realizations: 4-5}
stop: {max_simulations: 40, probability_of_improvement: {below: 0.01}}
