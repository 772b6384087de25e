"""Every reason not to act on a position: the word in an estimate, and what it says to a person."""

DOUBTS = {
    "poor_fit": "the model leaves much of the sound unexplained",
    "outside_region": "the source is probably outside the search region",
    "unsettled": "the ocean has not been fitted yet",
    "at_bound": "the sound asks for an ocean outside the stated bounds",
    "ambiguous": "another position fits about as well",
    "on_edge": "it lies on the edge of the search region",
    "imprecise": "its error bars are too wide to act on",
}
