"""What a surrogate is, in words for a reviewer: its parts, its training and its bound."""

from surrogate.common.wording import plural, words
from surrogate.expressions.graph import Process, in_order
from surrogate.prediction.contents import Contents
from surrogate.prediction.results import blind_to_boundary


def description(contents: Contents) -> dict[str, str]:
    """A paragraph each on the `form`, the `training` and the `bound` of the chosen kernel."""
    chosen = contents.chosen
    processes = [node.detail for node in in_order([chosen.price]) if node.operation == "process"]
    # An exercise boundary's process is an operand of the price's, and so comes before it.
    process = processes[-1] if chosen.training_size and processes else None
    return {
        "form": _form(contents, process),
        "training": _training(contents, process),
        "bound": _bound(contents),
    }


def notes(contents: Contents) -> list[str]:
    """What `predict` does to make up for a file of an earlier release."""
    details, amends = contents.details, []
    if details["singular"] and details["margins"]:
        places = (f"d_{name} at {pairs[0][1]:g}" for name, pairs in details["margins"].items())
        amends.append(f"where an input is nearer 0, it takes {', '.join(places)}")
    if blind_to_boundary(contents):
        amends.append("it widens the bounds of delta and gamma beside the exercise boundary")
    if not amends:
        return []
    return [
        f"this surrogate is from an earlier release, so predict amends its Greeks: "
        f"{', and '.join(amends)}; fit it again for better ones"
    ]


def _form(contents: Contents, process: Process | None) -> str:
    details = contents.details
    baseline = f"a closed-form baseline ({details['baseline']})"
    if process is None:
        return f"The price is {baseline}, which left nothing to learn."
    whole = f"{baseline} plus a learned correction" if details["baseline"] else "learned whole"
    kind = "inducing point" if details["process"] == "sparse" else "training point"
    regression = (
        f"{'a sparse' if details['process'] == 'sparse' else 'an exact'} Gaussian process, with a "
        f"{words(process.kernel)} kernel on {plural(len(process.weights), kind)}"
    )
    inputs = plural(process.width, "coordinate")
    if process.network:
        *hidden, features = (layer.shape[1] for layer in process.network)
        learned = (
            f"A neural network of {plural(len(hidden), 'hidden layer')}, of up to "
            f"{max(hidden, default=0)} units, turns {inputs} into {plural(features, 'feature')}. "
            f"On those sits {regression}. Together they are a deep kernel."
        )
    else:
        learned = f"What is learned is {regression}, in {inputs}. There is no neural network in it."
    rough = "single precision, so small bumps show its rounding"
    precision = rough if process.single else "double precision"
    return f"The price is {whole}. {learned} It is evaluated in {precision}."


def _training(contents: Contents, process: Process | None) -> str:
    details = contents.details
    source = "a table" if details["train_on"] == "table" else words(details["train_on"])
    labels = f"{plural(details['labels'], 'price')} from {source}"
    if process is None:
        return f"The baseline was checked against {labels}."
    if not process.network:
        return (
            f"It was fitted to {labels}. Hyperparameters that were not given maximise the marginal "
            "likelihood."
        )
    steps = f"{plural(details['steps'], 'step')} of " if details.get("steps") else ""
    return (
        f"The network was trained on {labels}, by {steps}stochastic gradient descent (the SOAP "
        "optimiser, on a Charbonnier loss in price). The process's weights are then its posterior "
        "mean, given the network and all those prices."
    )


def _bound(contents: Contents) -> str:
    details = contents.details
    if details["bound_note"]:
        return f"Note that {details['bound_note']}."
    learner = "a second, small neural network" if details["process"] == "sparse" else "a regression"
    return (
        "The 99% bound is conformal, and is not the Gaussian process's posterior variance: "
        f"{learner} learns the local size of the errors, and a quantile of the errors at "
        f"{plural(details['calibration_points'], 'held-out point')} scales it. It is not a worst "
        "case: one point in a hundred may exceed it."
    )
