"""Evidence for choosing settings from the data."""

from lye_core.tuning.embedding import Embedding, choose_embedding, warm_up

__all__ = ["Embedding", "choose_embedding", "warm_up"]
