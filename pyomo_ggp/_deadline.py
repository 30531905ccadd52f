from ggp._limits import Deadline

__all__ = ["Deadline"]
