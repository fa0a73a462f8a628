"""A study's folder: `study.h5`, the journal beside it, and the lock. See docs/store.md.

A simulation that an interruption cut short runs again in a new folder, such as `runs/0012-r7-run2`.
`.reserve` is 2 MB that a running study sets aside, to record its last results if the disk fills.
`study.lock` names the process that runs the study. `activity.json` and `flow-run.txt` serve
`sbo status` and Prefect, and no result depends on them.

The format of study.h5
======================

The root attribute `format_version` is 2. A store of version 1 is read as it is, and the next `sbo
run` writes it back as version 2. A table is a group with one dataset for each column. Text is
UTF-8, numbers are 64-bit and exact, and NaN means "none". Values are in your units.

The study, as it was last run
-----------------------------

Each is one string. All but the first are JSON.

`/study/text`
    the study file
`/study/given`
    the settings that the file states
`/study/settings`
    every setting, with the defaults as they were resolved
`/study/templates`
    the text of each template
`/study/inputs`
    for each simulator, the SHA-256 of its files by path: under `all` those that every realization
    reads, and the others under the realization's number
`/study/workers`
    the most workers that any run has had
`/study/versions`
    the versions of Python, prefect-sbo, Prefect, NumPy and SciPy

Variables
---------

One row for each column of the matrices of controls. A choice or an order has a column for each
item. It holds the item's place, from 1, or 0 if the item is not taken. A date is days since
1970-01-01.

`/variables/control`
    the control's name
`/variables/period`
    its period or its item, from 1; 0 for a control with neither

Simulations
-----------

One row for each request, in the order of their numbers.

`/simulations/number`, `/simulations/cycle`
    its number, from 1, and the cycle that asked for it
`/simulations/controls`
    a matrix, simulations by variables
`/simulations/realization`
    -1 in a study without realizations
`/simulations/simulator`
    the simulator's name
`/simulations/status`
    `succeeded`, `failed` or `pending`; `withdrawn` if a changed study no longer allows it;
    `cancelled` if the study ended without it; `set_aside` if the files of its realization have
    changed since it ran
`/simulations/set_aside`
    for those, a digest of the files that it ran on. It counts again if they are restored
`/simulations/told`
    its place in the order in which the results came in, from 1; 0 without a result
`/simulations/coarse_model`
    a fingerprint of the coarse model that gave it; -1 if that was given up, and otherwise 0
`/simulations/attempts`, `/simulations/seconds`, `/simulations/cost`
    over all attempts; the cost is at the study's present rates. A row of the table of past runs has
    0 attempts
`/simulations/folder`
    where it ran, from the store's folder
`/simulations/error`, `/simulations/log_tail`
    why it failed, and the end of its log. For a run that succeeded, its warnings
`/simulations/outputs/names`, `/simulations/outputs/values`
    a matrix, simulations by names
`/simulations/series/NAME/values`, `/simulations/series/NAME/offsets`
    a summary vector of all simulations end to end: row `i` has `values[offsets[i]:offsets[i + 1]]`
`/simulations/series/NAME/unit`
    the vector's unit in each simulation

`NAME` is the vector's name, such as `TIME`, `FOPT` or `WOPT:PROD1`. Characters other than letters,
digits and `:,+-_.~` are percent-encoded. Three series are ours, and hold one number throughout:
`START`, the start date in days since 1970; `RESTART`, the day on which a restarted run began; and
`UNLISTED`, the number of wells that the summary leaves out, if any.

Cycles
------

One row for each decision, with what was known before its first request ran. The last row of a
finished study has the phase `end` and holds the answer. While a study is paused in its design,
cycle 0 holds the best so far at the pause; that is cleared when the design ends.

`/cycles/number`
    from 0, the design
`/cycles/phase`
    `design`, `search`, `check`, `validation` or `end`
`/cycles/settings`
    a digest of the settings that it was decided under
`/cycles/hours`
    the wall time that the study had used
`/cycles/best_controls`, `/cycles/best_value`
    the best so far: a matrix, cycles by variables, and its objective
`/cycles/best_estimated`, `/cycles/best_sd`
    whether that value is the surrogate's estimate, and its standard deviation
`/cycles/expected_improvement`, `/cycles/cost`
    what another cycle was expected to gain, and to cost
`/cycles/value_of_information`
    that gain less that cost
`/cycles/probability_of_improvement`, `/cycles/target`
    the chance that another cycle beats the target
`/cycles/hyperparameters/names`, `/cycles/hyperparameters/values`
    the fitted surrogate: a matrix, cycles by names
`/cycles/state/names`, `/cycles/state/values`
    what the search rule keeps between decisions, in the same form
`/cycles/validation/names`, `/cycles/validation/values`
    the objective of the `answer` and of your `plan` on the validation realizations
`/cycles/stop_reason`, `/cycles/message`
    the rule that fired and a sentence on it; empty until one does
"""
