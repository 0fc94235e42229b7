"""Large-neighbourhood search for tasks that turn out to be routing problems with resources.

`resources` and `analysis` find that structure in a ground task, `network` turns it into tables,
and `search` improves a `tour` of them. The tables only propose plans: `decoding` takes each step
in the task itself before a plan is offered.
"""
