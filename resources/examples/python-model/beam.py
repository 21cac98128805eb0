"""A cantilever whose depth tapers linearly, integrated slice by slice."""

SLICES = 200


def analyse(design: dict[str, float]) -> dict[str, float]:
    force, length, width = design["F"], design["L"], design["b"]
    stress = deflection = 0.0
    for index in range(SLICES):
        share = (index + 0.5) / SLICES  # from the tip to the wall
        depth = design["h_tip"] + share * (design["h_root"] - design["h_tip"])
        arm, inertia = share * length, width * depth**3 / 12
        stress = max(stress, force * arm * depth / 2 / inertia)
        deflection += force * arm**2 / (design["E"] * inertia) * length / SLICES
    return {"stress": stress, "deflection": deflection}
