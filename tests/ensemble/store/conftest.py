from tests.ensemble.run.conftest import finished, store, undisturbed

__all__ = ["finished", "store", "undisturbed"]
