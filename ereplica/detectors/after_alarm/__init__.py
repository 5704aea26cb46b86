"""What is told of an alarm. Nothing here moves one.

- `sample` is the values as they are read. `numbers` and `rates` weigh the ways in which they may
  have changed, and `posterior` makes one account of those: the start, its interval, the direction.
- `shifts` takes the size from it, and `proven` adds the dates that a model's tests keep.
- `doubts` and `silence` say why an alarm, or its absence, may mislead.
- `alarm` holds all that for one alarm, `kept` is what outlasts the history, and `telling` has the
  words.
"""
