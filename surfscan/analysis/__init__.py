"""From an input to a result: the only package in which the sciences meet.

Read `rating` first: it calls the stages in order. `inputs` and `part` open an input as faces;
`measurement` and `search` find its notches and their K; `deblurring`, `pores` and `three_d` add to
that; and `verdict` applies the material and the load.
"""
