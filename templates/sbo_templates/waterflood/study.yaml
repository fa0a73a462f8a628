# yaml-language-server: $schema=study.schema.json
# Which injection rates earn the most from a channelized field whose geology is uncertain?
#
#   sbo check study.yaml                    find mistakes; simulates nothing
#   sbo run study.yaml --output results     run the study, or resume it
name: waterflood
seed: 1                     # with one worker, the same seed gives the same study

# What the study may change. The deck sees each one as controls.NAME.
controls:
  - {name: INJ1, min: 0, max: 160, unit: m3/day}
  - {name: INJ2, min: 0, max: 160, unit: m3/day}
  - {name: INJ3, min: 0, max: 160, unit: m3/day}
  - {name: INJ4, min: 0, max: 160, unit: m3/day}
  - {name: INJ5, min: 0, max: 160, unit: m3/day}

# Equally likely maps of the channels. To test the answer on unseen ones, add
# validation: {realizations: 7-10}
realizations: 1-6

simulators:
  - name: waterflood
    kind: waterflood        # built in; opm_flow runs the same deck
    template: WATERFLOOD.DATA.j2
    files: ["realization-{{ realization }}/PERM.INC"]     # appears beside the deck as PERM.INC
    cost: 2000              # USD: what a field model takes in licences, cores and waiting
    timeout: 120            # seconds

objective: {maximize: npv, unit: USD}     # the mean over the realizations

economics:
  oil_price: 315            # USD/m3, about 50 USD/stb
  water_production_cost: 47.5
  water_injection_cost: 12.5
  discount_rate: 0.08       # a year

design:
  points:                   # the first is your own plan, which the answer is compared with
    - {INJ1: 60, INJ2: 60, INJ3: 60, INJ4: 60, INJ5: 60}

stop:                       # the first rule that fires ends the study
  value_of_information: true    # no further simulation is expected to repay its cost
  max_simulations: 200
