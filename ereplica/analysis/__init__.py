"""From a user's data to an answer.

`detecting` is the entry, and `one_series` takes each series through four folders:

- `data` has the values, and the clock that their labels keep.
- `fit` proposes changes, and scores them by one criterion.
- `significance` is the proven test, without which none is reported.
- `describe` puts what is left in the user's units, in sentences and in a picture.

`findings` is what the user gets back. `watching` hands over to a live detector. `choosing` and
`preview` serve those who state a model.
"""
