# yaml-language-server: $schema=study.schema.json
# Injection rates for the highest expected NPV on the Egg's full grid, helped by a coarse model.
# Costs are in $ a simulation, like the NPV: the study stops when none is worth its cost.
name: egg
seed: 1
controls:
  - {name: INJECT1, min: 5, max: 100, unit: m3/day}
  - {name: INJECT2, min: 5, max: 100, unit: m3/day}
  - {name: INJECT3, min: 5, max: 100, unit: m3/day}
  - {name: INJECT4, min: 5, max: 100, unit: m3/day}
  - {name: INJECT5, min: 5, max: 100, unit: m3/day}
  - {name: INJECT6, min: 5, max: 100, unit: m3/day}
  - {name: INJECT7, min: 5, max: 100, unit: m3/day}
  - {name: INJECT8, min: 5, max: 100, unit: m3/day}
realizations: 1-10
simulators:
  - name: full
    kind: opm_flow
    template: EGG.DATA.j2
    files: [ACTIVE.INC, "realization-{{ realization }}/PERM.INC"]
    cost: 2000
    timeout: 3600
    retries: 1
  - {name: coarse, coarsens: full}
objective: {maximize: npv}
economics:
  oil_price: 315
  water_production_cost: 47.5
  water_injection_cost: 12.5
  discount_rate: 0.08
  liquid_unit: m3
stop:
  max_cost: 60000
  value_of_information: true
