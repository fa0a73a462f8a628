# yaml-language-server: $schema=study.schema.json
# Injection rates for the highest expected NPV on the Drogon field, helped by a coarse model.
name: drogon
seed: 1
controls:                   # a period lasts 730 days from the well's opening, and the third to 2030
  - {name: A5, min: 0, max: 8000, unit: sm3/day, periods: 3}
  - {name: A6, min: 0, max: 8000, unit: sm3/day, periods: 3}
realizations: 0-4
simulators:
  - name: full
    kind: opm_flow
    # Flow struggles with A4 as a multi-segment well. As a plain well it is another, richer model.
    command: [flow, --linear-solver=cpr, --enable-tuning=true, --use-multisegment-well=false]
    template: DROGON.DATA.j2
    paths_from: "realization-{{ realization }}/iter-0/eclipse/model"
    cost: 10000
    timeout: 7200
  - {name: coarse, coarsens: full}
objective: {maximize: npv, unit: USD}
economics:
  oil_price: 440
  water_production_cost: 6.3
  water_injection_cost: 6.3
  liquid_unit: m3
  gas_price: 0.4
  gas_unit: m3
  discount_rate: 0.08
design:
  points:                   # the plan, which the answer is compared with
    - {A5: [4000, 4000, 4000], A6: [4000, 4000, 4000]}
stop:
  max_cost: 150000          # 15 full runs, of which the plan takes 5 and the final check 5
