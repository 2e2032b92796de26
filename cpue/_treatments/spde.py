"""Space as Matérn fields on a mesh: one that is constant in time, and one for each time step."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from cpue._common.errors import InputError
from cpue._common.wording import listed
from cpue._engine.component import Parameter, standard_deviation
from cpue._engine.spde import Spde
from cpue._families import FAMILIES
from cpue._families.family import PoissonLinkFamily
from cpue._formula.encoder import Encoder
from cpue._geo.mesh import make_mesh
from cpue._model.effects import Effect, FieldEffect
from cpue._model.setup import Options, Setup
from cpue._model.user_terms import terms_of
from cpue._treatments.treatment import Treatment

SHORTEST_RANGE = 0.05  # in mesh edges: at this range the vertices are independent
LONGEST_RANGE = 5.0  # in widths of the region: at this range the field is almost a plane


class SpdeTreatment(Treatment):
    def prepare(self, setup: Setup) -> Setup:
        if setup.width == 0:
            raise InputError("All records have one position, so space cannot be modelled. Use --method glm.")
        options, mesh = setup.options, setup.mesh
        _check_options(setup)
        records, grid = (frame[["x", "y"]].to_numpy(float) for frame in (setup.records, setup.grid))
        knots, placement, seed = options.knots, options.knot_placement, options.seed
        if setup.barrier is not None and (mesh is None or mesh.land is None):
            from cpue._geo.barrier import barrier_mesh

            mesh, notes = barrier_mesh(
                setup.barrier,
                setup.projection,
                records,
                grid,
                given=mesh,
                knots=knots,
                placement=placement,
                seed=seed,
            )
            return replace(setup, mesh=mesh, warnings=tuple(dict.fromkeys((*setup.warnings, *notes))))
        if mesh is not None:
            return setup
        return replace(setup, mesh=make_mesh(records, grid, knots=knots, placement=placement, seed=seed))

    def fields(
        self, setup: Setup, prefix: str, varying: Sequence[tuple[Encoder, str]], frame: pd.DataFrame
    ) -> list[Effect]:
        spatial, structure = part_fields(setup.options, prefix.removesuffix("."))
        # With one time step the two kinds of field are the same thing.
        structure = "off" if len(setup.times) == 1 and spatial else structure
        return matern_fields(setup, prefix, spatial, structure, varying, frame)


def part_fields(options: Options, part: str) -> tuple[bool, str]:
    """Whether a part has a spatial field, and the structure of its yearly ones."""
    if part != "encounter":
        return options.spatial, options.spatiotemporal
    spatial = options.spatial if options.encounter_spatial is None else options.encounter_spatial
    return spatial, options.encounter_spatiotemporal or options.spatiotemporal


def _check_options(setup: Setup) -> None:
    options = setup.options
    kinds = [part_fields(options, part) for part in FAMILIES[options.family].parts]
    has_both = len(setup.times) > 1 and any(spatial and structure != "off" for spatial, structure in kinds)
    if options.separate_ranges and not has_both:
        raise InputError(
            "--separate-ranges needs a part of the model with both a spatial field and yearly fields, and "
            "more than one time step. Remove it, or keep both kinds of field."
        )
    given = {"--barrier": setup.barrier, "--range-prior": options.range_prior, "--sd-prior": options.sd_prior}
    flags = [flag for flag, value in given.items() if value is not None]
    has_fields = options.access_field != "off" or any(kind != (False, "off") for kind in kinds)
    if flags and not has_fields and not any(term.kind == "varying" for term in terms_of(options)):
        raise InputError(f"The model has no random field for {listed(flags)}. Remove that, or keep a field.")
    priors = (options.range_prior, options.sd_prior)
    if options.prior_probability != Options.prior_probability and priors == (None, None):
        raise InputError(
            "--prior-probability belongs to --range-prior and --sd-prior. Give one, or remove it."
        )


def matern_fields(
    setup: Setup,
    prefix: str,
    spatial: bool,
    structure: str,
    varying: Sequence[tuple[Encoder, str]] = (),
    frame: pd.DataFrame | None = None,
) -> list[Effect]:
    """One part's fields. The anisotropy has no prefix, so all of a model's fields share it."""
    assert setup.mesh is not None
    spde = Spde(setup.mesh.vertices, setup.mesh.triangles, setup.mesh.land)

    def field(label: str, sd: str, role: str = "space") -> FieldEffect:
        return FieldEffect(
            label=label,
            role=role,
            kind="random",
            size=spde.size,
            spde=spde,
            sd=standard_deviation(prefix + sd),
        )

    fields = [field("spatial field", "sigma_O")] if spatial else []
    if structure != "off":
        yearly = field("yearly fields", "sigma_E")
        yearly = replace(yearly, kind="yearly", size=spde.size * len(setup.times), times=setup.times)
        if prefix == "encounter." and isinstance(FAMILIES[setup.options.family], PoissonLinkFamily):
            # This likelihood is not concave in η₁, so very large catches can give fields with a large SD several modes.
            yearly = replace(yearly, sd=replace(yearly.sd, fragile=True))
        if len(setup.times) > 1:
            rho = Parameter(prefix + "rho", 0.3, -3.8, 3.8, np.tanh, shapes=(yearly.sd.name,))
            yearly = replace(yearly, structure=structure, rho=rho if structure == "ar1" else None)
        fields.append(yearly)
    for encoder, role in varying:
        fields += field(encoder.term.label, f"sd_{encoder.term.label}", role).for_term(encoder, frame)

    sds, width = tuple(effect.sd.name for effect in fields), max(setup.width, spde.edge_length)
    ranges = np.log(
        [max(width / 5, spde.edge_length), SHORTEST_RANGE * spde.edge_length, LONGEST_RANGE * width]
    )
    shape = [Parameter(name, 0.0, -5.0, 5.0, np.positive, shapes=sds) for name in ("h1", "h2")]

    def with_range(effect: FieldEffect) -> FieldEffect:
        apart = setup.options.separate_ranges and spatial and effect.kind == "yearly"
        name = prefix + ("range_E" if apart else "range")
        reach = Parameter(name, ranges[0], ranges[1], ranges[2], shapes=(effect.sd.name,))
        return replace(effect, space=(reach, *shape) if setup.options.anisotropy else (reach,))

    return [with_range(effect) for effect in fields]


TREATMENT = SpdeTreatment()
