# yaml-language-server: $schema=study.schema.json
# The coarse Egg with 32 controls: each injector has a rate for each of four 900-day periods.
name: egg-periods
seed: 1
controls:
  - {name: INJECT1, min: 5, max: 100, unit: m3/day, periods: 4}
  - {name: INJECT2, min: 5, max: 100, unit: m3/day, periods: 4}
  - {name: INJECT3, min: 5, max: 100, unit: m3/day, periods: 4}
  - {name: INJECT4, min: 5, max: 100, unit: m3/day, periods: 4}
  - {name: INJECT5, min: 5, max: 100, unit: m3/day, periods: 4}
  - {name: INJECT6, min: 5, max: 100, unit: m3/day, periods: 4}
  - {name: INJECT7, min: 5, max: 100, unit: m3/day, periods: 4}
  - {name: INJECT8, min: 5, max: 100, unit: m3/day, periods: 4}
realizations: 1-10
simulators:
  - name: coarse
    kind: opm_flow
    template: EGG_COARSE.DATA.j2
    files: [coarse/ACTIVE.INC, coarse/PORO.INC, "coarse/realization-{{ realization }}/PERM.INC"]
    cost: 100
    timeout: 600
    retries: 1
objective: {maximize: npv}
economics:
  oil_price: 315
  water_production_cost: 47.5
  water_injection_cost: 12.5
  discount_rate: 0.08
  liquid_unit: m3
stop: {max_simulations: 400}
