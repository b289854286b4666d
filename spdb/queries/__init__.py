"""A module for each query on a network: check arguments, resolve places, choose a method, make Routes.

Those modules are named like the methods of `Network`, and batch.py lists them. The other modules here serve them all.
Each subpackage serves one family of queries, apart from `builders`, which has a module for each kind of index.
"""
