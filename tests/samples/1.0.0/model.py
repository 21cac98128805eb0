def analyse(design):
    b, h = design["b"], design["h"]
    if h < 12:
        raise RuntimeError("the mesh collapsed")
    return {"stress": 6 * design["F"] * 400 / (b * h**2)}
