# yaml-language-server: $schema=study.schema.json
# Which 13 parameters make the Sacramento model follow the river in basin.csv?
name: sacsma
seed: 1

controls:
  - {name: UZTWM, min: 10, max: 300, unit: mm}
  - {name: UZFWM, min: 5, max: 150, unit: mm}
  - {name: UZK, min: 0.1, max: 0.75, unit: 1/day}
  - {name: PCTIM, min: 0, max: 0.1}
  - {name: ADIMP, min: 0, max: 0.2}
  - {name: ZPERC, min: 5, max: 350}
  - {name: REXP, min: 1, max: 5}
  - {name: LZTWM, min: 10, max: 500, unit: mm}
  - {name: LZFSM, min: 5, max: 400, unit: mm}
  - {name: LZFPM, min: 10, max: 1000, unit: mm}
  - {name: LZSK, min: 0.01, max: 0.35, unit: 1/day}
  - {name: LZPK, min: 0.001, max: 0.05, unit: 1/day}
  - {name: PFREE, min: 0, max: 0.9}

simulators:
  - {name: sacramento, kind: python, function: "model.py:evaluate", files: [basin.csv]}

objective: {minimize: rmse, unit: mm/day}

search: {batch: 4}          # the model is quicker than the choice of the next parameters

stop:
  max_simulations: 200
