def evaluate(controls, realization):
    if controls["wells"] == 5:
        raise RuntimeError("too many wells")
    return 10 * controls["wells"] - sum((rate - realization) ** 2 for rate in controls["rate"])
