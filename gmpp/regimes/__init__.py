"""Reading a run of GMPP, in hindsight, as segments and the laws that hold in them.

find    The public function: the input is checked, and the answer put in the user's terms.
rows    The complete rows in standard units, and which of them are far from the rest.
search  GMPP's leaders propose laws, and those that pay their price are kept.
law     One law: a regression whose errors carry over, and may be wild.
drift   Whether coefficients that move a little at every row explain the stream better.
result  The tables, the words and the picture.
"""
