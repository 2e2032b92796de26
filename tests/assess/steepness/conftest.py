import pytest

from assess._steepness.reading import read_life_history


@pytest.fixture(scope="session")
def saury():
    return read_life_history()


@pytest.fixture
def sardine():
    """An invented sardine-like life history, as its TOML file would parse."""
    return {
        "growth_curve": "von-bertalanffy",
        "max_age": 8,
        "parameters": {
            "asymptotic_length": 24,
            "growth_rate": 0.0016,
            "growth_origin": -100,
            "weight_coefficient": 0.008,
            "weight_exponent": 3.1,
            "maturity_length": 16,
            "maturity_slope": 0.8,
            "spawning_interval": 10,
            "batch_fecundity": 280,
            "spawning_months": 4,
            "natural_mortality": 0.6,
            "early_days": 90,
            "egg_dry_weight": 6e-5,
        },
    }
