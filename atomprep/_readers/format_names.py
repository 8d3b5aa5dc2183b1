"""The names of the formats, apart from their readers so that planning need not load those."""

from enum import StrEnum


class Format(StrEnum):
    """The formats that `atomprep convert` reads."""

    GAM = "kurucz-gam"
    LIN = "kurucz-lin"
    RECORDS = "kurucz-records"
    TERMS = "opacity-project-e"
    OSCILLATOR_STRENGTHS = "opacity-project-f"
    PHOTOIONIZATION = "opacity-project-p"
    TOPBASE_LEVELS = "topbase-levels"
    TOPBASE_LINES = "topbase-lines"
    TOPBASE_PHOTOIONIZATION = "topbase-photoionization"
    USER_LEVELS = "user-levels"
    USER_LINES = "user-lines"
    USER_COLLISIONS = "user-collisions"
    ADF04 = "adas-adf04"
    TLUSTY_ATOM = "tlusty-atom"
    NOTES = "opacity-project-notes"
