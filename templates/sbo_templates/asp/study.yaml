# yaml-language-server: $schema=study.schema.json
# Which alkali-surfactant-polymer slug recovers the most oil, and is another cycle worth running?
#
#   sbo check study.yaml                    find mistakes; simulates nothing
#   sbo run study.yaml --output results     run the study, or resume it
name: asp
seed: 1                     # the same seed gives the same study

# The ranges of Queipo et al. The deck converts the concentrations to kg/sm3.
controls:
  - {name: alkali, min: 0, max: 0.5898, unit: meq/ml}
  - {name: surfactant, min: 0.001815, max: 0.01, unit: volume fraction}
  - {name: polymer, min: 0.0487, max: 0.1461, unit: wt%}
  - {name: slug, min: 111, max: 326, unit: days}

simulators:
  - name: asp
    kind: waterflood        # built in, with reduced physics; see README.md
    template: ASP.DATA.j2
    files: [PERM.INC]
    timeout: 120            # seconds

objective: {maximize: FOE, unit: OOIP}      # oil by day 487, as a share of the oil at the start

design: {method: lhs, size: 41}
search: {batch: 10}         # a cycle is ten simulations

stop:                       # the first rule that fires ends the study
  # Another cycle is not worth it once it has less than one chance in twenty of beating the best
  # result by 1% of the range of the first 41.
  probability_of_improvement: {below: 0.05, margin: 0.01, cycles: 1}
  max_simulations: 91
