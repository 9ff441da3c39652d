"""What can be set about how reports are treated."""

from typing import Literal

from pydantic import Field

from forecast.core.validation import SettingsGroup

MAX_DELAY = 28  # days, as in the German nowcasting hub


class Reporting(SettingsGroup):
    """Under "auto", both are on unless the history model meets a report on nearly every day."""

    weekday_effects: bool | Literal["auto"] = "auto"
    drop_backlogs: bool | Literal["auto"] = "auto"
    max_delay: int = Field(default=MAX_DELAY, ge=0, le=105)  # the age at which a count is final
