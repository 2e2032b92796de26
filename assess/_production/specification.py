"""What a case says: the curve, the priors, how each series is observed, and what to project."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, ConfigDict, Field, model_validator

from assess._advice.control_rule import HockeyStick
from assess._production.priors import parse_prior
from assess._production.year_spans import checked_spans
from cpue._common.errors import InputError
from cpue._common.toml_file import TomlTable, validated

Positive = Annotated[float, Field(gt=0)]
NotNegative = Annotated[float, Field(ge=0)]
LogError = Annotated[float, Field(ge=0, le=2)]


def _checked_prior(written: str | float) -> str | float:
    parse_prior(written)
    return written


def _parameter_name(family: str) -> Any:
    def check(name: Any) -> Any:
        if isinstance(name, str) and name != family and not name.startswith(f"{family}_"):
            raise InputError(f"'{name}' must be '{family}' or start with '{family}_'.")
        return name

    return AfterValidator(check)


class _Table(TomlTable):
    model_config = ConfigDict(strict=True)


class Series(_Table):
    """How one index is observed. Series that name the same parameter share it."""

    q: Annotated[str | None, _parameter_name("q")] = None
    b: Annotated[Positive | str, _parameter_name("b")] = 1.0
    sigma: Annotated[str | None, _parameter_name("sigma")] = None
    variance_ratio: Positive = 1.0
    relative_to: str | None = None
    known_error: Literal["covariance", "se", "none"] | None = None
    unaveraged_years: list[int] = []
    biomass_unit: Positive | None = None
    fixed_se: LogError = 0.0
    timing: float = Field(
        default=0.0, ge=0, le=1, description="It is a fraction of the year, such as 0.5 for 1 July."
    )
    weights: Annotated[Positive | dict[str, Positive], AfterValidator(checked_spans)] = 1.0


class Catchability(_Table):
    """How one q changes with time."""

    form: Literal["constant", "random-walk", "logistic", "step"] = "constant"
    until: int | None = None
    years: list[int] = []


class ChangingProductivity(_Table):
    """How r, and with it FMSY and MSY, changes with time or with covariates."""

    form: Literal["constant", "random-walk", "ar1", "step"] = "constant"
    years: list[int] = []
    covariates: list[str] = []
    lag: Annotated[int, Field(ge=0, le=20)] = 0

    @property
    def changes(self) -> bool:
        return self.form != "constant" or bool(self.covariates)

    @model_validator(mode="after")
    def _keys_suit_the_form(self) -> Self:
        if (self.form == "step") != bool(self.years):
            raise ValueError("It needs 'years' if its form is 'step', and only then.")
        if self.lag and not self.covariates:
            raise ValueError("'lag' belongs to 'covariates'. Name them, or remove it.")
        return self


class Projection(_Table):
    years: Annotated[int, Field(ge=1, le=100)] = 5
    recent_years: Annotated[int, Field(ge=1)] = 3
    catch_multipliers: list[NotNegative] = [1.3, 1.2, 1.1, 1.0, 0.9, 0.8, 0.7, 0.0]
    catches: list[NotNegative] = []
    f_multipliers: list[NotNegative] = [1.0]
    f_values: list[NotNegative] = []
    interim_years: Annotated[int, Field(ge=0, le=10)] = 0
    process_error: bool = True


class ControlRule(_Table):
    limit: float = 0.0
    target: float = 1.0
    fraction: float = 1.0
    max_change: float | None = None
    previous_catch: NotNegative | None = None

    def hockey_stick(self) -> HockeyStick:
        return HockeyStick(self.limit, self.target, self.fraction, self.max_change)


class Specification(_Table):
    """One case. With nothing given it is the default model, whose priors scale with the data."""

    format: Literal[1] = 1
    title: str = ""
    notes: list[str] = []
    tables: Literal["saury"] | None = None
    published_last_catch: int | None = None
    first_year: int | None = None
    indices: list[str] | None = None
    unit: Positive = 1.0
    curve: Literal["schaefer", "fox", "pella-tomlinson"] = "schaefer"
    fishing_mortality: Literal["harvest-rate", "instantaneous"] = "harvest-rate"
    plim: float = Field(default=0.0, ge=0, lt=1, description="It is a share of K, such as 0.25.")
    catch_error: Annotated[LogError | dict[str, LogError], AfterValidator(checked_spans)] = 0.0
    priors: dict[str, Annotated[str | float, AfterValidator(_checked_prior)]] = {}
    every_series: Series = Series()
    series: dict[str, Series] = {}
    catchability: dict[str, Catchability] = {}
    productivity: ChangingProductivity = ChangingProductivity()
    projection: Projection = Projection()
    control_rule: ControlRule = ControlRule()

    def settings(self, name: str) -> Series:
        """The settings of one series, with its parameters named."""
        own = self.series.get(name, Series()).model_dump(exclude_unset=True)
        shared = self.every_series.model_dump(exclude_unset=True)
        return Series(**{"q": f"q_{name}", "sigma": f"sigma_{name}", **shared, **own})


def parse_specification(content: Mapping[str, Any], source: str = "the case") -> Specification:
    """Check a case, naming the key at fault."""
    specification = validated(Specification, content, source)
    specification.control_rule.hockey_stick()
    return specification
