"""From a user's data and question to an answer.

`detecting` is the entry. It gets `measurements` from `inputs`, and `answering` takes each series
through two stages: the proven test in `gate`, and the model in `fit`, whose plain `steps` get a
second opinion. The model becomes `curves` and `changes` in the user's units, and `monitors` says
when each change could have been known. `findings` shows it all, in `wording` and in a `picture`.

`watching` hands over to a live detector. `choosing` and `preview` serve those who state a model.
"""
