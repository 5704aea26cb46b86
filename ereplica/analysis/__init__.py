"""From a user's data and question to an answer.

`detecting` is the entry. For each group, `examining` decides what to watch, from the changes that
`segmenting` finds in a `stream` and the `symptoms` that cast doubt on them. `choosing` and
`preview` serve those who state a model instead.
"""
