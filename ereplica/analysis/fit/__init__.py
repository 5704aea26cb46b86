"""The model behind `detect`: value = signal + seasons + noise, on the values or their logarithms.

The signal is flat or straight between changes (`shapes`), and the noise is AR(1). `proposals`
suggests where the changes are, and `search` refines the best suggestions. One `criterion` chooses
among them. `signal` uses it to choose the `outliers`, and `model` the scale and the `seasons`.
`noisiness` adds a candidate with noisy stretches. Then `dates` gives each change an interval, and
`spread` looks for changes in what is left.

`tuning` has the constants that were chosen by trial.
"""
