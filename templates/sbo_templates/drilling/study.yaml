# yaml-language-server: $schema=study.schema.json
# Which wells are worth drilling in a channelized field, and in what order?
#
#   sbo check study.yaml                    find mistakes; simulates nothing
#   sbo run study.yaml --output results     run the study, or resume it
name: drilling
seed: 1

controls:
  # At most five of the eight candidates, in any order.
  - {name: WELLS, order: [P1, P2, P3, P4, P5, I1, I2, I3], min: 1, max: 5}
  - name: SITE              # where I3 goes
    only_with: I3           # it has no effect unless that well is drilled
    choices:
      - {name: north, i: 14, j: 1}
      - {name: middle, i: 12, j: 9}
      - {name: south, i: 11, j: 16}
  - {name: RATE, min: 50, max: 400, unit: m3/day}     # of each injector

drilling:
  order: WELLS
  start: 2030-01-01
  days: 120                 # for each well
  cost: 2.5e6               # USD, paid on the day that the well is ready
  wells:
    P5: {days: 180, cost: 4e6}
  rigs:
    - name: platform
      away: [{start: 2030-11-01, end: 2031-01-31}]

constraints:
  - {never_together: [P3, P4]}      # they would need the same slot

realizations: 1-4           # maps of the channels, of the ten that are in this folder

simulators:
  - name: waterflood
    kind: waterflood        # built in; opm_flow runs the same deck
    template: DRILLING.DATA.j2
    files: ["realization-{{ realization }}/PERM.INC"]
    cost: 2000              # USD: what a field model takes in licences, cores and waiting
    timeout: 120            # seconds

objective: {maximize: npv, unit: USD}

economics:
  oil_price: 315            # USD/m3, about 50 USD/stb
  water_production_cost: 47.5
  water_injection_cost: 12.5
  discount_rate: 0.08

design:
  points:                   # your own plan, which the answer is compared with
    - {WELLS: [P1, P2, I1, P3, I2], SITE: middle, RATE: 200}

stop:
  value_of_information: true
  max_simulations: 120
