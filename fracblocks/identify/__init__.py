"""Models from measured data."""

from fracblocks.identify.commensurate import LawrenceRogers, fit_commensurate
from fracblocks.identify.crone import fit_crone, fit_crone_digital
from fracblocks.identify.data import read_data
from fracblocks.identify.frequency import fit_frequency
from fracblocks.identify.frequency_columns import FrequencyData
from fracblocks.identify.records import fit_time
from fracblocks.identify.results import (
    CommensurateFit,
    CroneFit,
    DigitalFit,
    FrequencyFit,
    TimeFit,
)
from fracblocks.identify.time_columns import TimeData

__all__ = [
    "CommensurateFit",
    "CroneFit",
    "DigitalFit",
    "FrequencyData",
    "FrequencyFit",
    "LawrenceRogers",
    "TimeData",
    "TimeFit",
    "fit_commensurate",
    "fit_crone",
    "fit_crone_digital",
    "fit_frequency",
    "fit_time",
    "read_data",
]
