from tests.support.plots import quick_plots  # noqa: F401
