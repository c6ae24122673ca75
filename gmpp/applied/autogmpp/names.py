"""AutoGMPP's members, and where each kind stands among them."""

MEMBERS = (
    "regimes",
    "last value",
    "recent mean",
    "similar rows",
    "all rows",
    "last 64 rows",
    "last 16 rows",
    "all rows, with the row before",
    "last 64 rows, with the row before",
)
POOL, LAST_VALUE, RECENT_MEAN, SIMILAR_ROWS, FIRST_FIT = range(5)
# The place of each standard rival, in the order of `gmpp.reference.standard.NAMES`.
RIVALS = (LAST_VALUE, *range(FIRST_FIT, len(MEMBERS)), SIMILAR_ROWS)
