from spdb.indexes.fans import FanMaker
from spdb.search.solver import Solver

class HierarchyMatrix(Solver):
    def __init__(self, maker: FanMaker) -> None: ...

class LabelMatrix(Solver):
    def __init__(self, maker: FanMaker) -> None: ...
