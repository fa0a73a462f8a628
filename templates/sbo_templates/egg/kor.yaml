# yaml-language-server: $schema=study.schema.json
# The protocol of Kor, Hong and Bratvold on the coarse grid: 40 Latin hypercube points and 10 more
# by expected improvement, each on all 10 realizations.
name: egg-kor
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
design: {method: lhs, size: 40}
surrogate: {kernel: matern52, trend: linear}
search: {method: expected_improvement, batch: 1, margin: 0.1}
stop: {max_simulations: 500}
