"""The columns in which the paper's models write what they find on a row."""

FORECAST, MIXLOSS, HEIR, LOSS, LOWER, UPPER, LEADER = range(7)
LEADERS = slice(LEADER, LEADER + 3)  # In GMPP, the births of the three heaviest experts awake.
MEMBERS = slice(LEADERS.stop, None)  # In GMPP, the forecasts of any rivals.
VECTOR = slice(LOSS + 1, None)  # In a fixed set, a forecast that is more than one number.
