"""From a part's faces to its notches: roughness and K on each line, linked and ranked.

Read `findings` first; it calls the steps in turn. `profiles` rates the lines, `following` adds
lines through the peaks of the top notches, `solving` solves what could govern, and `notches` and
`messages` say what was found. `lines` and `valleys` hold the types that the steps share, and
`margins` the numbers that trade time for thoroughness.
"""
