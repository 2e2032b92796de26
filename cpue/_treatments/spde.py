"""Space as Matérn fields on a mesh: one that lasts, and one for each time step."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from cpue._common.errors import InputError
from cpue._engine.component import Parameter, standard_deviation
from cpue._engine.spde import Spde
from cpue._families import FAMILIES
from cpue._families.family import PoissonLinkFamily
from cpue._formula.encoder import Encoder
from cpue._geo.mesh import make_mesh
from cpue._model.effects import Effect, FieldEffect
from cpue._model.setup import Setup
from cpue._treatments.treatment import Treatment

SHORTEST_RANGE = 0.05  # in mesh edges: by then the vertices are independent
LONGEST_RANGE = 5.0  # in widths of the region: by then the field is all but a plane


class SpdeTreatment(Treatment):
    def prepare(self, setup: Setup) -> Setup:
        if setup.width == 0:
            raise InputError("All records have one position, so space cannot be modelled. Use --method glm.")
        if setup.mesh is not None:
            return setup
        records, grid = (frame[["x", "y"]].to_numpy(float) for frame in (setup.records, setup.grid))
        options = setup.options
        mesh = make_mesh(
            records, grid, knots=options.knots, placement=options.knot_placement, seed=options.seed
        )
        return replace(setup, mesh=mesh)

    def fields(
        self, setup: Setup, prefix: str, varying: Sequence[tuple[Encoder, str]], frame: pd.DataFrame
    ) -> list[Effect]:
        options = setup.options
        # With one time step the two kinds of field are the same thing.
        structure = "off" if len(setup.times) == 1 and options.spatial else options.spatiotemporal
        return matern_fields(setup, prefix, options.spatial, structure, varying, frame)


def matern_fields(
    setup: Setup,
    prefix: str,
    spatial: bool,
    structure: str,
    varying: Sequence[tuple[Encoder, str]] = (),
    frame: pd.DataFrame | None = None,
) -> list[Effect]:
    """Fields that share a range. The anisotropy has no prefix, so all of a model's fields share it."""
    assert setup.mesh is not None
    spde = Spde(setup.mesh.vertices, setup.mesh.triangles)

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
            # This likelihood is not concave in η₁, so huge catches can give loosely held fields several modes.
            yearly = replace(yearly, sd=replace(yearly.sd, fragile=True))
        if len(setup.times) > 1:
            rho = Parameter(prefix + "rho", 0.3, -3.8, 3.8, np.tanh, shapes=(yearly.sd.name,))
            yearly = replace(yearly, structure=structure, rho=rho if structure == "ar1" else None)
        fields.append(yearly)
    for encoder, role in varying:
        fields.append(
            field(encoder.term.label, f"sd_{encoder.term.label}", role).multiplied_by(encoder, frame)
        )

    sds, width = tuple(effect.sd.name for effect in fields), max(setup.width, spde.edge_length)
    ranges = np.log(
        [max(width / 5, spde.edge_length), SHORTEST_RANGE * spde.edge_length, LONGEST_RANGE * width]
    )
    space = [Parameter(prefix + "range", ranges[0], ranges[1], ranges[2], shapes=sds)]
    if setup.options.anisotropy:
        space += [Parameter(name, 0.0, -5.0, 5.0, np.positive, shapes=sds) for name in ("h1", "h2")]
    return [replace(effect, space=tuple(space)) for effect in fields]


TREATMENT = SpdeTreatment()
