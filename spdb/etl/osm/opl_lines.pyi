import numpy as np
from numpy.typing import NDArray

def parse_lines(text: bytes) -> NDArray[np.void]: ...
