"""A species' life history, its scenarios and their uncertainty, checked once."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, ConfigDict, Field, field_validator, model_validator

from assess._steepness import biology
from cpue._common.errors import check_choice
from cpue._common.toml_file import TomlTable, validated

# The parameters that vary, in the groups that scenarios shift and that share a CV.
GROUPS: dict[str, tuple[str, ...]] = {
    "growth": ("asymptotic_length", "growth_rate", "growth_origin"),
    "weight": ("weight_coefficient", "weight_exponent"),
    "maturity": ("maturity_length", "maturity_slope"),
    "spawning": ("spawning_interval", "batch_fecundity", "spawning_months"),
    "natural_mortality": ("natural_mortality",),
    "early_stage": ("early_days", "egg_dry_weight"),
    "early_mortality": ("larval_coefficient", "juvenile_coefficient"),
    "early_exponents": ("larval_exponent", "juvenile_exponent"),
}
GROUP_OF = {name: group for group, names in GROUPS.items() for name in names}

# A CV of 0.2 on the larval exponent alone would spread egg survival over eight orders of magnitude.
DEFAULT_CV = dict.fromkeys(GROUPS, 0.2) | {"early_exponents": 0.0}


def _by_group(values: dict[str, float]) -> dict[str, float]:
    for name in values:
        check_choice("group", name, GROUPS)
    return values


def _by_group_or_parameter(values: dict[str, float]) -> dict[str, float]:
    for name in values:
        check_choice("group or parameter", name, GROUPS | GROUP_OF)
    return values


Positive = Annotated[float, Field(gt=0, le=1e9, strict=True)]
Exponent = Annotated[float, Field(ge=-3, lt=0, strict=True)]
Steepness = Annotated[float, Field(ge=0.2, le=1, strict=True)]
Variation = Annotated[dict[str, Annotated[float, Field(ge=0, le=1, strict=True)]], AfterValidator(_by_group)]
Multipliers = Annotated[dict[str, Positive], AfterValidator(_by_group_or_parameter)]


class _Checked(TomlTable):
    model_config = ConfigDict(coerce_numbers_to_str=True)


class Parameters(_Checked):
    """Mean values, in cm, g and days. Only the mortality of recruits and the Brody rate are annual."""

    asymptotic_length: Positive
    growth_rate: Positive = Field(lt=0.04, description="It is a daily rate: divide an annual rate by 365.")
    growth_origin: Annotated[float, Field(ge=-20_000, le=20_000, strict=True)]
    weight_coefficient: Positive
    weight_exponent: Annotated[Positive, Field(le=5)]
    maturity_length: Positive
    maturity_slope: Positive
    spawning_interval: Positive
    batch_fecundity: Positive
    spawning_months: Annotated[Positive, Field(le=12)]
    natural_mortality: tuple[Annotated[Positive, Field(le=50)], ...] = ()
    early_days: Annotated[Positive, Field(le=2_000)]
    egg_dry_weight: Positive
    dry_fraction: Annotated[Positive, Field(le=1)] = 0.2
    female_fraction: Annotated[Positive, Field(le=1)] = 1.0
    # McGurk (1986): daily mortality is coefficient × dry weight ^ exponent, either side of a critical weight.
    larval_coefficient: Positive = 2.2e-4
    larval_exponent: Exponent = -0.85
    juvenile_coefficient: Positive = 5.26e-3
    juvenile_exponent: Exponent = -0.25
    critical_dry_weight: Positive = 0.00504
    temperature: Annotated[float, Field(ge=-2, le=40, strict=True)] | None = None
    brody_rate: Positive | None = None
    mortality_lengths: tuple[Positive, ...] = ()

    @field_validator("natural_mortality", "mortality_lengths", mode="before")
    @classmethod
    def _one_value_serves_all_ages(cls, value: Any) -> Any:
        return (value,) if isinstance(value, int | float) else value

    def scaled(self, multipliers: dict[str, float]) -> Self:
        """These parameters, each multiplied by the factors given for its group and for itself."""
        changed: dict[str, Any] = {}
        for name, group in GROUP_OF.items():
            factor = multipliers.get(group, 1.0) * (multipliers.get(name, 1.0) if name != group else 1.0)
            value = getattr(self, name)
            changed[name] = tuple(factor * v for v in value) if isinstance(value, tuple) else factor * value
        return self.model_copy(update=changed)


class Scenario(_Checked):
    name: str = Field(min_length=1)
    description: str = ""
    multiply: Multipliers = {}
    cv: Variation = {}


class Published(_Checked):
    source: str
    scenario: str | None = None
    mean: Steepness
    median: Steepness | None = None
    lower: Steepness | None = None
    upper: Steepness | None = None


class LifeHistory(_Checked):
    format: Literal[1] = 1
    species: str = "the stock"
    growth_curve: Literal["gompertz", "von-bertalanffy"]
    max_age: int = Field(ge=1, le=300, strict=True)
    biomass_per_recruit: Literal["expected", "simulated"] = "expected"
    parameters: Parameters
    cv: Variation = {}
    scenarios: tuple[Scenario, ...] = Field(default=(Scenario(name="1"),), min_length=1, max_length=50)
    published: tuple[Published, ...] = ()

    @model_validator(mode="after")
    def _scenarios_are_distinct(self) -> Self:
        names = [scenario.name for scenario in self.scenarios]
        for name in names:
            if names.count(name) > 1:
                raise ValueError(f"Two scenarios are named '{name}'. Rename one.")
        return self

    @model_validator(mode="after")
    def _fish_grow_and_mature(self) -> Self:
        p = self.parameters.model_dump()
        recruit = biology.recruit_dry_weight(p, self.growth_curve)
        if recruit <= p["egg_dry_weight"]:
            raise ValueError(
                f"At early_days a fish's dry weight is {recruit:.3g} g, no more than its egg's. "
                "Check that sizes are in cm and g, and growth_rate and growth_origin in days."
            )
        oldest = biology.length_at(p["early_days"] + biology.DAYS_A_YEAR * self.max_age, p, self.growth_curve)
        if oldest <= p["maturity_length"]:
            raise ValueError(
                f"At max_age a fish is {oldest:.3g} cm long, which is less than maturity_length. "
                "Check that both lengths are in cm, and that growth_rate is a daily rate."
            )
        return self

    def with_parameters(self, **values: Any) -> Self:
        parameters = validated(Parameters, self.parameters.model_dump() | values, "the life history")
        return self.model_copy(update={"parameters": parameters})

    def under(self, scenario: Scenario) -> Self:
        """The life history with a scenario's means, and a CV for every group."""
        return self.model_copy(
            update={
                "parameters": self.parameters.scaled(scenario.multiply),
                "cv": DEFAULT_CV | self.cv | scenario.cv,
            }
        )
