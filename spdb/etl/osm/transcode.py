"""A program that prints an OSM file as OPL text, once for each set of kinds: transcode.py PATH FORMAT KINDS...

pyosmium's Python objects cost microseconds per tag and node, and its id filters take memory by the largest id. Its
OPL writer does neither, but holds the interpreter's lock while it runs, so it streams only from a process of its own.
"""

import sys
from functools import reduce
from operator import or_

import osmium

_OPL = "opl,add_metadata=version,locations_on_ways=true"
_KINDS = {"n": osmium.osm.NODE, "w": osmium.osm.WAY, "r": osmium.osm.RELATION}


def main(path: str, file_format: str, *passes: str) -> None:
    source, pool = osmium.io.File(path, file_format), osmium.io.ThreadPool(2)
    with osmium.SimpleWriter(osmium.io.File("-", _OPL), 1 << 18, overwrite=True, thread_pool=pool) as writer:
        for kinds in passes:
            with osmium.io.Reader(source, reduce(or_, (_KINDS[kind] for kind in kinds)), pool) as reader:
                osmium.apply(reader, writer)


if __name__ == "__main__":
    try:
        main(*sys.argv[1:])
    except (RuntimeError, ValueError, IndexError, OSError, osmium.InvalidLocationError) as error:
        sys.exit(str(error))
