# yaml-language-server: $schema=study.schema.json
# Which engine and pumps make the most profitable hydraulic hybrid car?
name: hybrid
seed: 1

controls:
  - {name: engine, min: 15, max: 60, unit: kW}
  - {name: pump_e, min: 10, max: 60, unit: cm3/rev}     # on the engine
  - {name: pump_b, min: 10, max: 60, unit: cm3/rev}     # on the wheels

# The first is the reference. Costs (M$), variances and the design are Moore's third trial.
simulators:
  - name: monte_carlo
    kind: python
    function: "model.py:monte_carlo"
    files: [cycle.csv]
    cost: 1
    inadequacy: 700
  - name: deterministic
    kind: python
    function: "model.py:deterministic"
    files: [cycle.csv]
    cost: 0.0001
    inadequacy: 77000

objective: {maximize: profit, unit: M$}

design: {size: 100}         # on the cheaper simulator

stop:
  value_of_information: true    # no further simulation is expected to repay its cost
